"""The public panels behind the manual's figures. They are not shipped: `docs/accuracy.md` names their sources."""

from pathlib import Path

VN2_IN_STOCK = "weekly_vn2_in_stock"  # the sales of weekly_vn2 again, with a column `in_stock`
TITLES = {  # by the name of the Parquet file
    "daily_m5_items": "M5 items, daily",
    "daily_m5_store_dept": "M5 departments, daily",
    "daily_pallet": "Pallets, daily",
    "daily_pasta": "Pasta, daily",
    "monthly_airpassengers": "Airline passengers, monthly",
    "monthly_aus_retail": "Australian retail, monthly",
    "monthly_aus_tourism": "Australian tourism, monthly",
    "monthly_brazil_fuel": "Brazilian fuel, monthly",
    "monthly_carparts": "Car parts, monthly",
    "monthly_m3_short": "M3 shipments, monthly",
    "monthly_nz_arrivals": "Arrivals in New Zealand, monthly",
    "monthly_stallion": "Stallion beverages, monthly",
    "monthly_tourism_competition": "Tourism competition, monthly",
    "monthly_us_census_retail": "US Census retail, monthly",
    "weekly_avocado": "Avocado",
    "weekly_dominicks_oj": "Orange juice",
    "weekly_gadgets": "Gadgets",
    "weekly_grocery": "Favorita grocery",
    "weekly_m5_store_dept": "M5 departments",
    "weekly_manufacturer": "Spare parts",
    "weekly_vn2": "VN2, in two files",
    VN2_IN_STOCK: "VN2, in two files",
    "weekly_walmart_store_dept": "Walmart departments",
}


def panel_files(folder: Path, write: bool, without: str | None = None) -> list[Path]:
    """Return a folder's Parquet panels, except `without`. To `write` the manual, they must be those that it reports."""
    paths = [path for path in sorted(folder.glob("*.parquet")) if path.stem != without]
    if write and (differing := {path.stem for path in paths} ^ (TITLES.keys() - {without})):
        raise SystemExit(f"--write needs exactly the manual's panels. Missing or extra: {', '.join(sorted(differing))}")
    return paths
