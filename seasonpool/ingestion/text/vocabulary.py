"""The words of column names, by what they suggest. They are compared in lower case and without accents.

In the words of measures, `*` matches any letters: for languages that inflect, compound, or write no spaces.
"""

# ruff: noqa: RUF001 - letters of other alphabets are meant

COLUMNS = {
    "date": """
        ds date datum fecha data dt timestamp datetime time period periode periodo yearmonth yearweek dato tarih дата
        период okres 日期 日付 날짜
    """,
    "year": """
        year yr yyyy fy jahr geschaftsjahr gj annee exercice ano ejercicio anno jaar boekjaar rok vuosi yıl год рік 年
        年度 年份 년 연도
    """,
    "quarter": "quarter qtr quartal trimestre kwartaal kvartal kwartał квартал 季度 四半期",
    "month": """
        month mon mth monat mois mes mese maand manad maned måned miesiac mesic kuukausi месяц місяць 月 月份 월
    """,
    "week": """
        week wk kw woche kalenderwoche semaine semana settimana weeknum vecka uge uke tydzien неделя 周 週
    """,
    "day": "day dom tag jour dia giorno dag dzien день 日 일",
    "value": """
        sales sale sold units quantity qty demand volume value amount revenue turnover orders shipments count cnt
        menge absatz umsatz anzahl verkauf ventes quantite montant ventas cantidad unidades importe vendas quantidade
        vendite quantita omzet aantal qtd qtde qte qta cant antal ilosc sprzedaz количество продажи
    """,
    "item": """
        sku item product article material part upc ean gtin asin stockcode series model artikel produkt produit
        producto articulo produto prodotto towar urun товар артикул номенклатура 商品 产品 品番
    """,
    "place": """
        store shop outlet branch location site warehouse dept department channel filiale magasin tienda loja negozio
        winkel sklep магазин 门店 店舗
    """,
    "code": "id code key no nr nbr number num",
    "line": "invoice order receipt transaction ticket row line index unnamed bon beleg rechnung",
    "driver": """
        price cost discount promo promotion markdown holiday temp temperature stock inventory flag rate pct percent
        margin tax forecast budget preis prix precio rabatt
    """,
    "summary": """
        total totals sum subtotal average avg mean ytd cum gesamt summe totale totaal итого всего razem 合计 合計
    """,
}

MEASURES = {
    # Words that say that something was sold.
    "sold": """
        sales sale sold sell demand revenue revenues turnover absatz umsatz verkauf verkaufe verkauft verkaufte
        nachfrage erlos erlose vente ventes vendu vendus vendue vendues demande venta ventas vendido vendidos vendida
        vendidas demanda venda vendas faturamento facturacion vendita vendite venduto venduti venduta vendute
        fatturato omzet afzet verkoop verkopen verkocht verkochte salg solgt forsaljning salda sald myynti sprzeda*
        prodej* satıs* продаж* продан* выручк* спрос 销量 销售 销售量 销售额 销售数量 銷量 売上 売上高 売上数 売上数量
        販売 販売数 販売数量 판매량 매출 eladas* eladott vanzari penjualan terjual
    """,
    # Words for a quantity, which need not be a quantity sold.
    "amount": """
        units quantity quantities qty volume value amount orders shipments count cnt menge anzahl quantite quantites
        qte montant cantidad cant unidades importe quantidade qtd qtde quantita qta aantal antal ilosc mnozstvi miktar
        adet maara количество колво кількість 数量 수량 adedi
    """,
    # Weaker words for sales, used only if no column has a word of the two kinds above.
    "moved": """
        shipped delivered ordered billed invoiced dispatched issued consumed consumption usage offtake actual actuals
        ist geliefert versand verbrauch expedie expediee livre livree enviado entregado consumo spedito geleverd
        отгруз* отгруж* факт 出荷 出荷数 valor valore valeur wert betrag importo bedrag pieces pcs stuck stk stuks
        pezzi purchased purchases compras achats
    """,
    # Words that do not change what a measure is, such as units and prepositions.
    "neutral": """
        daily weekly monthly quarterly day week month total sum net gross netto brutto unit item items product line
        lineitem order retail pos unid num number no of de di del da do der van in en kg ea cases usd eur gbp chf шт
        руб k m mn 000 000s thousand thousands million millions l hl litres liters gallons t mt tons tonnes lbs boxes
        packs each
    """,
    # All the kinds below are measures other than sales.
    "returns": """
        return returns returned refund refunds refunded cancelled canceled cancellations retour* ruckgabe*
        rucksendung* storno* devol* resi reso retur returer zwrot* iade* vratk* palautu* возврат* поверн* *退货*
        *返品* *반품* devuelt* resa rese rendu rendus rendues visszaru
    """,
    "stock": """
        stock stocks inventory inhand onhand soh available avail balance remaining onorder transit backorder
        backorders backlog received reorder safety opening closing *bestand lagermenge lagerwert lagersaldo einkauf*
        wareneingang estoque existencia existencias inventario disponible giacenz* scorta scorte *voorraad *beholdning
        saldo zapas* magazyn* stok zasob* varasto* остат* запас* залиш* *库存* *在庫* *재고* lagerbest* vorrat
        inventaire keszlet stoc persediaan
    """,
    "plan": """
        target targets goal quota budget budgeted plan planned planning forecast forecasted forecasts fcst predicted
        prediction projected expected estimate ziel soll prognose* objectif objectifs prevision* prevu prevue prevues
        meta metas objetivo objetivos presupuest* pronostico orcamento orcado previs* obiettiv* doel begroting hedef*
        план плана планы планов* бюджет* прогноз* цель *目标* *目標* *预算* *予算* *计划* geplant
    """,
    "money": """
        price prices cost costs cogs rrp msrp asp *preis kosten prix cout precio precios costo coste preco precos
        custo prezzo *prijs pris cena ceny fiyat* hinta цена цены ціна себестоимость *价格* *单价* *価格* *単価*
        *가격* discount discounts markdown rebate *rabatt remise remises descuento descuentos desconto descontos
        sconto sconti korting rabat indirim* скидк* *折扣* *値引* margin profit tax taxes vat mwst tva iva commission
        fee fees freight
    """,
    "other": """
        lost waste wasted scrap scrapped damaged shrink shrinkage spoiled competitor ly py prior previous prev
        lastyear lag cum cumulative ytd mtd running vorjahr* growth change share rank
    """,
    # Things that explain sales. If one is the only measure in a table, it is forecast all the same.
    "driver": """
        promo promotion holiday temp temperature flag rate pct percent percentage avg average mean
    """,
}

# The words in the names of prices and amounts of money. A name with any other word, such as `Tax Amount`, is neither.
MONEY = {
    "price": """
        price prices unitprice salesprice sellprice saleprice listprice totalprice asp preis einzelpreis stuckpreis
        verkaufspreis vkpreis nettopreis bruttopreis listenpreis gesamtpreis prix precio preco prezzo prijs
        verkoopprijs stukprijs pris cena fiyat* hinta цена ціна 价格 单价 価格 単価 가격
    """,
    "revenue": """
        revenue revenues turnover umsatz nettoumsatz bruttoumsatz erlos erlose ca faturamento facturacion ingresos
        fatturato omzet выручка 销售额 売上高 매출
    """,
    "amount": """
        amount amt value sales sale salesamount lineamount netamount netsales betrag nettobetrag wert nettowert montant
        ventes importe ventas valor vendas importo valore vendite bedrag сумма 金额 金額
    """,
    "total": "total subtotal linetotal totalprice extended ext gesamt gesamtpreis summe totale totaal",
    "quantity": """
        units quantity quantities qty volume count pieces pcs menge *menge anzahl absatz stuck quantite qte cantidad
        unidades quantidade qtd quantita aantal antal ilosc количество 数量 y
    """,
    "unit": "unit unitaire unitario each per",
    "net": "net netto netamount netsales nettoumsatz nettobetrag nettowert nettopreis neto ht excl ex paid actual",
    "gross": "gross brutto bruttoumsatz bruttopreis bruto ttc incl inc",
    "listed": "list listprice listenpreis regular base original standard",
    "change": "change index ratio diff difference discount",
    "currency": "currency wahrung devise moneda moeda valuta",
    "neutral": """
        line lineitem item product selling sell sold retail avg average weekly daily monthly vk vente venta venda
        vendita de di of in usd eur gbp chf lcy
    """,
}

# The name of a column of order statuses, the statuses of a cancelled line, and some statuses of a line that stands.
STATUS = "*status state statut etat estado situacao stato статус 状态"
CANCELLED = """
    cancel cancelled canceled cancellation iscancelled iscanceled void voided storniert storno annule annulee annules
    cancelado cancelada anulado anulada annullato annullata geannuleerd makulerad anulowan* отмен* *取消* キャンセル*
"""
IN_PROGRESS = "pending processing complete completed fulfilled unfulfilled unshipped paid confirmed open closed"

# Words in the headers of an item list. A class, such as a category, is an attribute even where it is numbered. A name,
# such as `Search Description`, is none; nor is anything about buying the item.
CLASS = """
    *category* categorie categoria kategorie *group *gruppe groupe grupo gruppo *groep *class classe clase klasse family
    famille familia famiglia type typ tipo department dept division segment brand marke region area district zone
    cluster tier band grade format rayon
"""
NAME = """
    name description desc title text note notes comment comments remarks bezeichnung artikelbezeichnung beschreibung
    designation libelle nom nombre nome naam descripcion descricao descrizione omschrijving handle address url
"""
OF_A_NAME = "item product article material variant store shop location branch site search short long full display seo"
TERMS = "supplier* vendor* lieferant* fournisseur proveedor fornecedor fornitore leverancier lead leadtime ean gtin upc"

# The whole name, run together, of a column of item numbers that has no word such as `Item` in it, or hides that word.
ITEM_NUMBER = (
    r"plu|barcode|isbn|mpn|matnr"
    r"|(item|art|artikel|article|prod|product|produkt|mat|material|part|stock|plu|catalog|catalogue|style|variant)"
    r"(id|code|key|no|nr|nbr|num|number|nummer|ref)"
)

# The rest of a name is ignored after one of these words, so `Sales after returns` is still sales.
QUALIFIERS = "excl excluding ex incl including inc after before less without ohne inkl exkl hors sin sem"
# Words that may stand beside `Week` or `Year` in the name of a calendar column, as in `Fiscal Week`.
OF_THE_CALENDAR = "of the in is fiscal financial fin iso calendar cal retail start end ending working business"
# Beside `Total`, these words mean all the series and not a subset, as in `Total Company`.
EVERYTHING = "all of the overall company group net gross region regions category categories customer general geral"

# Stems in the names of columns that date the sale, and of columns that date something else, such as delivery.
SALE_DATES = (
    "order sale sold creat invoic trans purchas bestel auftrag rechnung verkauf command vent venda vendi pedido"
)
OTHER_DATES = """
    ship deliver due launch export updat modif load birth expir open pay paid cancel fulfil refund return clos sign
    regist liefer versand bezahl zahl fallig livr expedi paie entreg envio pago pagam venc consegn spediz lever betaal
    оплат достав
"""
