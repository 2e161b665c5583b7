"""The words of price files in many languages, in the form that `fold` gives them."""

import re
import unicodedata

_PLAIN = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ı": "i", "đ": "d", "−": "-", "–": "-"})


def fold(text: str) -> str:
    """Drop case, accents and invisible marks, and make every kind of space a plain one."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN)
    plain = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(plain.split())


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text)


def _set(words: str) -> frozenset[str]:
    return frozenset(fold(words).split())


_HEADINGS = {
    "date": """date dates datetime timestamp datum fecha data dato datums päivä päivämäärä pvm
        tarih дата ημερομηνία kuupäev tradedate tradingday handelstag börsentag séance period
        période periodo unix epoch dt ts yyyymmdd dtyyyymmdd datadate week 日期 日付 일자 날짜
        tanggal tarikh ngày تاريخ التاريخ תאריך 交易日期 年月日""",
    "time": """time zeit uhrzeit heure hora ora orario tijd czas godzina tid aika saat время час
        ώρα idő čas hhmmss opentime closetime""",
    "year": "year jahr année año ano anno jaar rok år год",
    "month": "month monat mois mes mese maand miesiąc månad måned месяц",
    "day": "day tag jour día giorno dag dzień день",
    "ticker": """ticker tickers symbol symbole símbolo simbolo symbool isin wkn ric cusip sedol
        permno tic secid instrument тикер символ""",
    "open": """open opening eröffnung eroeffnung erster ouverture ouv ouvr premier apertura abertura
        otwarcie otwarcia öppning öppnings öppen åbning åbnings åbn åpning åpnings avaus açılış
        открытие открытия откр відкриття άνοιγμα nyitó otevření deschidere openings eröffnungs
        开盘 开盘价 開盤 開盤價 開盤指數 开市 開市 始値 시가 pembukaan buka mở افتتاح פתיחה""",
    "high": """high highest hoch höchst hoechst haut máximo máxima max maximum massimo hoog hoogste
        najwyższy maksimum maks maksymalny högsta högst høj højeste høy høyeste ylin yüksek макс
        максимум максимальная υψηλό maxim 最高 最高价 最高價 最高指數 高値 고가 tertinggi""",
    "low": """low lowest tief tiefst bas mínimo mínima min minimum laag laagste najniższy minimalny
        lägsta lägst lav laveste alin düşük мин минимум минимальная мінімум χαμηλό minim 最低
        最低价 最低價 最低指數 安値 저가 terendah""",
    "close": """close closing schluss schlusswert schlussstand clôture fermeture cierre fechamento
        fecho chiusura slot sluit sluiting zamknięcie zamknięcia stängning stängnings slut slutt
        luk lukke päätös kapanış закрытие закрытия закр закриття κλείσιμο záró závěr zavírací
        závěrečný uzavření închidere 收盘 收盘价 收盤 收盤價 收盤指數 收市 收市價 終値 종가
        penutupan tutup đóng إغلاق נעילה""",
    "last": """last settle settlement ltp letzter zuletzt dernier último última ultimo laatste
        ostatnio ostatni senaste senast sidste seneste sidst siste viimeisin şimdi son последняя
        посл последний τελευταία utolsó poslední terakhir""",
    "price": """price prices px prc dlyprc mthprc prccd value nav rate level kurs preis wert
        cours prix valeur vl precio valor cotización preço cotação prezzo valore quotazione koers
        prijs waarde cena wartość pris värde kurssi hinta fiyat цена курс значение ціна τιμή
        árfolyam kurz preț""",
    "adjusted": """adj adjusted bereinigt bereinigter angepasst angepasster ajusté ajustée ajustado
        ajustada ajust aj aggiustato aggiustata rettificato rettificata aangepast aangepaste
        gecorrigeerd gecorrigeerde skorygowany skorygowana skorygowane justerad justeret justert
        oikaistu düzeltilmiş скорр скорректированная скорректированное 調整後終値""",
    "other": """volume vol volumen volumi volym volum wolumen obrót obroty omsättning omsetning
        omzet umsatz stück stücke объём hacim turnover qty quantity shares trades tradecount count
        change chg pct percent var variation variación variação variazione veränderung zmiana изм
        yield interest openint dividend dividends div splits factor coefficient gains cap prev
        previous vortag veille anterior precedente average avg vwap sma ema log prior yesterday
        vortages précédent précédente vorige poprzedni poprzednie föregående forrige edellinen
        önceki пред предыдущее предыдущая currency währung devise 成交量 出来高 成交股數 成交金額
        成交筆數""",
    "return": "return returns ret retx rtn logret rendite rendement retorno доходность 收益率",
}
HEADINGS = {word: role for role, words in _HEADINGS.items() for word in _set(words)}
# These say nothing of which instrument a column is for.
FILLERS = _set("""de del di da do du la of the plus unadjusted unadj raw gmt utc st nd rd th er
    o г r""")

CURRENCIES = _set("""usd eur gbp gbx chf jpy cny cnh rmb cad aud nzd sek nok dkk isk pln czk huf ron
    bgn rub uah try tl brl mxn ars clp cop pen inr krw hkd sgd twd thb idr myr php vnd zar zac ils
    aed sar usdt usdc btc eth kr zł kč ft lei fr sfr rs руб р грн лв p euro euros 円 元""")

MISSING = _set("""- -- --- — . .. ... ? na n/a n.a. n.a n/d n.d. nd nan -nan nat null none nil <na>
    \\n missing k.a. n.v. n.c. s/d b/d н/д #n/a #na #nv #n/d #n/b #н/д #saknas! #i/t #puuttuu!
    holiday closed""")

_MONTHS = """
    january february march april may june july august september october november december
    januar februar märz april mai juni juli august september oktober november dezember
    jänner feber mrz april maj juni juli augusti september oktober november desember
    januari februari maart april mei juni juli augustus september oktober november december
    januar februar mrt april mai juni juli august september oktober november december
    januar februar marts april maj juni juli august september oktober november december
    janvier février mars avril mai juin juillet août septembre octobre novembre décembre
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
    gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
    styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
    stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada
    grudnia
    январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
    января февраля марта апреля мая июня июля августа сентября октября ноября декабря
    січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня
    ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie
    decembrie
    január február március április május június július augusztus szeptember október november
    december
    leden únor březen duben květen červen červenec srpen září říjen listopad prosinec
    ledna února března dubna května června července srpna září října listopadu prosince
    ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
    ιανουαρίου φεβρουαρίου μαρτίου απριλίου μαΐου ιουνίου ιουλίου αυγούστου σεπτεμβρίου οκτωβρίου
    νοεμβρίου δεκεμβρίου
    tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta
    syyskuuta lokakuuta marraskuuta joulukuuta
"""
_WEEKDAYS = _set("""
    monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag
    freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes
    miércoles jueves viernes sábado domingo segunda terça quarta quinta sexta feira lunedì martedì
    mercoledì giovedì venerdì sabato domenica maandag dinsdag woensdag donderdag vrijdag zaterdag
    zondag poniedziałek wtorek środa czwartek piątek sobota niedziela pt måndag tisdag tirsdag
    onsdag torsdag fredag lördag söndag понедельник вторник среда четверг пятница суббота
    воскресенье пн чт пт сб вс
""")


def _month_prefixes() -> dict[str, int]:
    names = list(enumerate(fold(_MONTHS).split()))
    meanings: dict[str, set[int]] = {}
    for position, name in names:
        for length in range(3, len(name)):
            meanings.setdefault(name[:length], set()).add(position % 12 + 1)
    clear = {prefix: months.pop() for prefix, months in meanings.items() if len(months) == 1}
    # In full, "mar" would also be the Finnish November.
    return clear | {name: position % 12 + 1 for position, name in names} | {"mar": 3}


month_of = _month_prefixes().get


def is_weekday(word: str) -> bool:
    return len(word) >= 2 and any(name.startswith(word) for name in _WEEKDAYS)
