"""What headings mean. Patterns are matched in lower case, without accents or punctuation."""

import re

from tailquant.readers.text import fold, words

DATES = {"date", "dates", "datetime", "day", "time", "timestamp", "tradedate", "datadate", "caldt"}
DATES |= {"data", "datum", "dato", "fecha", "tarih", "дата", "日付", "日期", "交易日期"}
DATES |= {"年月日", "일자", "날짜"}
PERIODS = {"month", "monat", "mois", "mes", "quarter", "year", "period", "yyyymm", "ym"}
TICKERS = {"ticker", "tickers", "symbol", "tic", "permno", "isin", "ric"}
PERHAPS_TICKERS = {"stock", "asset", "name", "code", "security", "instrument", "company", "id"}
IDENTIFIERS = TICKERS | {"permco", "gvkey", "cusip", "ncusip", "iid", "id"}

_CLOSE = (
    r"clos(e|ing)|zamknieci[ea]|schluss\w*|cloture|cierre|chiusura|fechamento|slot(koers)?|kapan.s"
    r"|stangning\w*|slutt?kurs|lukkekurs|закрытие|終値|收[盘盤][价價]?|종가"
)
ADJUSTED = r"adj(usted)?|ajust\w+|bereinigt\w*|調整後?|수정"
CLOSES = (  # The best first.
    rf"(?=.*\b({ADJUSTED})\b).*\b({_CLOSE}|price)\b|adj(usted)?close|closeadj|\badjusted$"
    r"|調整後終値|終値調整値|수정[종주]가",
    rf"\b({_CLOSE}|closeprice|unadjclose)\b",
    r"\b(last|settle(ment)?|ultimo|dernier|zuletzt|ostatnio|현재가)\b",
    r"\b(prices?|prc|nav|kurs|cours|preis|prix|precio|prezzo|preco|cena|цена)\b",
)
BARS = {
    "open": r"open(ing)?|otwarcie|eroffnung\w*|erster|ouv(erture)?|apertura|abertura|открытие|始値"
    r"|[开開][盘盤][价價]?|시가",
    "high": r"high(est)?|max(imo|ima)?|najwyzszy|hoch|haut|massimo|максимум|高値|最高[价價]?|고가",
    "low": r"low(est)?|min(imo|ima)?|najnizszy|tief|bas|минимум|安値|最低[价價]?|저가",
}
BAR = rf"\b(adj)?({'|'.join(BARS.values())})\b"
NOT_A_CLOSE = (
    r"\b(open(ing)?|high|low|vol|volume|prev|previous|change|chg|returns?|ret|dividends?|time"
    r"|fac|shares|otwarcie|najwyzszy|najnizszy|wolumen|volumen)\b"
)
NOT_A_PRICE = rf"{NOT_A_CLOSE}|{BAR}|\b(splits?|turnover|trades|umsatz|unnamed)\b"
# Figures whose percentage change is nobody's return. An exchange rate is a price, as is a fund of
# high-yield bonds.
NO_PRICE = (
    r"^(?!.*\b(exchange|fx|forex|currency|etf|fund|nav|futures?|(?<!last )price|total return)\b).*"
    r"\b((?<!high )yields?|yld|yt[mw]|rates?|spreads?|oas|cds|bps?|basis points?|pct|percent(age)?"
    r"|interest|inflation|sofr|sonia|estr|eonia|\w+ibor|fed ?funds|dff|(dgs|dtb|dfii|gs|usgg) \d+"
    r"|t \d+ y|^(\w\w )?\d+ (y|yr|m|mo|years?|months?)( treasury| swap)?$|rendite|\w*zins\w*|taux"
    r"|rendement|rendimento|tasso|tasa|volume|^(implied )?volatility|ratio)\b"
)
# Figures that stand beside an asset's price or return, and are no other asset's.
SIDE = (
    r"\b(vwap|[sew]ma|ma \d+|moving average|rsi|aum|oi|(market|mkt) ?cap\w*|net assets|eps|divisor"
    r"|(z|t) score|residuals?|position|quantity|weight)\b|^(p ?e( ratio)?|units|yield)$"
)
# These say which of an asset's figures a column holds, but not which asset.
_QUALIFIERS = (
    r"px|s|dly|mth|daily|the|of|per|in|share|unit|value|official|log|simple|total|net|clean|pct"
    r"|percent|unadjusted|mid|bid|ask|usd|eur|gbp|chf|jpy|cad|aud|inr|cny|\d\d?"
    r"|sek|nok|dkk|pln|czk|huf|hkd|sgd|nzd|krw|twd|brl|mxn|zar|traded?|level|portfolio"
)

RETURN = r"\b((log)?ret(urns?)?|actual|reali[sz]ed|rendite)\b|^(r|r t|y)$"
PROFIT = r"\b(pnl|p (and |n )?l|profits?|gains?|gewinn|ganancias?|winst)\b|^pl$"
LOSS = (
    r"\b((daily|actual)?loss(es)?|verlust\w*|pertes?|perdidas?|perdit[ae]|perdas?|verlies|straty?"
    r"|убыток|[損损]失|손실)\b|\b(neg(ative|ated)?|minus) (log )?(ret(urns?)?|pnl|p l)\b"
)
OUTCOME = f"{RETURN}|{PROFIT}|{LOSS}"


def plain(name: str) -> str:
    """Reduce a heading to its words; copied from a web page, it may trail a whole tooltip."""
    parts = words(name)
    return " ".join(parts[:3] if len(parts) > 5 and name.endswith(".") else parts)


def says(name: str, pattern: str) -> bool:
    """Say whether a heading fits a pattern."""
    return bool(re.search(pattern, plain(name)))


def names_dates(name: str) -> bool:
    """Say whether a heading announces dates."""
    return len(parts := words(name)) <= 3 and not DATES.isdisjoint([*parts, fold(name)])


def names_numbers(name: str) -> bool:
    """Say whether a heading announces one of the usual columns of numbers."""
    patterns = (*CLOSES, NOT_A_PRICE, OUTCOME, r"\bvar\b")
    return not names_dates(name) and any(says(name, pattern) for pattern in patterns)


def names_losses(name: str) -> bool:
    """Tell ``Actual loss`` from ``Profit or loss``."""
    return says(name, LOSS) and not says(re.sub(LOSS, "", plain(name)), PROFIT)


def owner(names: tuple[str, ...]) -> set[str]:
    """The words that say whose figure a column holds: ``benchmark`` in ``Benchmark Adj Close``."""
    return {
        word
        for name in names
        if plain(name) == " ".join(words(name))  # A tooltip names nobody.
        for word in words(name)
        if not (names_numbers(word) or re.fullmatch(f"{_QUALIFIERS}|{ADJUSTED}", word))
    }
