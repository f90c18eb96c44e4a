"""What the simulated company sells, where, and who supplies it. All of it is invented."""

from typing import NamedTuple


class Supplier(NamedTuple):
    code: str
    name: str
    lead_time: int  # weeks
    review: int  # weeks
    minimum_value: int
    payment_days: int
    pack: int


class Category(NamedTuple):
    name: str
    supplier: Supplier
    season: tuple[float, float, float]  # time of the peak (0 to 1), amplitude, and uplift before Christmas
    products: dict[str, float]  # each description, with its regular price


DRINKS = Supplier("V100", "Sample Beverage Supply", 2, 1, 1000, 30, 12)
GROCERY = Supplier("V200", "Sample Grocery Wholesale", 1, 1, 500, 14, 12)
SWEETS = Supplier("V300", "Sample Confectionery Imports", 4, 2, 1500, 45, 24)
HOME = Supplier("V400", "Sample Home and Garden Goods", 3, 2, 2000, 60, 6)
SUPPLIERS = (DRINKS, GROCERY, SWEETS, HOME)

# fmt: off
CATEGORIES = (
    Category("Tea", DRINKS, (0.03, 0.3, 0.15), {
        "Black tea 80 bags": 3.99, "Green tea 40 bags": 3.49, "Peppermint tea 20 bags": 2.49,
        "Earl Grey loose leaf 125 g": 5.99, "Chamomile tea 20 bags": 2.59, "Spiced chai 40 bags": 4.29,
    }),
    Category("Soft drinks", DRINKS, (0.54, 0.4, 0.3), {
        "Cola 2 l": 2.29, "Sparkling water 6 x 500 ml": 3.99, "Lemonade 1.5 l": 1.89,
        "Ginger beer 4 x 330 ml": 5.49, "Peach iced tea 1 l": 2.19, "Tonic water 1 l": 1.59,
    }),
    Category("Chocolate", SWEETS, (0.05, 0.2, 0.9), {
        "Milk chocolate bar 100 g": 1.99, "Dark chocolate bar 100 g": 2.49, "Hazelnut pralines 200 g": 6.99,
        "Truffle gift box 400 g": 14.99, "White chocolate bar 100 g": 1.99, "Chocolate mints 200 g": 3.79,
    }),
    Category("Soup", GROCERY, (0.0, 0.5, 0.0), {
        "Tomato soup 400 g": 1.79, "Chicken noodle soup 400 g": 1.99, "Lentil soup 400 g": 1.89,
        "Seafood chowder 500 g": 4.49, "Mushroom soup 400 g": 1.89, "Minestrone 400 g": 2.09,
    }),
    Category("Coffee", DRINKS, (0.95, 0.1, 0.3), {
        "Ground coffee medium roast 500 g": 7.99, "Espresso beans 1 kg": 16.99, "Instant coffee 200 g": 6.49,
        "Decaffeinated ground coffee 250 g": 5.29, "Coffee capsules 20 pack": 7.49, "Cold brew coffee 750 ml": 4.99,
    }),
    Category("Barbecue", HOME, (0.48, 0.9, 0.0), {
        "Charcoal briquettes 4 kg": 8.99, "Firelighters 24 pack": 2.99, "Bamboo skewers 100 pack": 2.49,
        "Grill brush": 9.99, "Foil grill trays 5 pack": 3.99, "Hickory wood chips 1 kg": 6.49,
    }),
    Category("Baking", GROCERY, (0.9, 0.2, 0.7), {
        "Plain flour 1.5 kg": 2.19, "Caster sugar 1 kg": 2.39, "Dried yeast 8 sachets": 1.69,
        "Vanilla extract 60 ml": 5.99, "Cocoa powder 250 g": 3.89, "Ground almonds 200 g": 4.19,
    }),
    Category("Cleaning", HOME, (0.27, 0.12, 0.0), {
        "Dish soap 500 ml": 2.29, "Laundry liquid 1.5 l": 8.49, "All-purpose spray 750 ml": 3.19,
        "Oven cleaner 300 ml": 4.99, "Sponges 6 pack": 1.99, "Dishwasher tablets 40 pack": 9.99,
    }),
)
# fmt: on

WAREHOUSE = "WH1"
STORE_NAMES = ("High Street", "Riverside", "Retail Park", "Station Road", "Old Town", "Harbour")
REGIONS = ("North", "South")
COUNTRY = "US"
EVENT = "Loyalty day"
