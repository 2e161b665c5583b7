"""The exchanges' calendars by their cities, since few people know that Tokyo's is XTKS."""

import exchange_calendars

# A calendar's time zone will not do: Mumbai's is Kolkata, and Hamburg's is Brussels.
_TABLE = """
    AIXK Astana; ASEX Athens; BVMF São Paulo, Sao Paulo; CMES Chicago futures;
    IEPA New York futures; XAMS Amsterdam; XASX Sydney; XBDA Hamilton, Bermuda; XBEL Belgrade;
    XBKK Bangkok; XBOG Bogotá, Bogota; XBOM Mumbai, Bombay; XBRA Bratislava; XBRU Brussels;
    XBSE Bucharest; XBUD Budapest; XBUE Buenos Aires; XCBF Chicago, Cboe futures; XCSE Copenhagen;
    XCYS Nicosia; XDFM Dubai; XDUB Dublin; XDUS Düsseldorf, Dusseldorf; XEEE Leipzig;
    XETR Frankfurt, Xetra; XEUR Frankfurt, Eurex; XFRA Frankfurt; XHAM Hamburg; XHEL Helsinki;
    XHKG Hong Kong; XICE Reykjavik; XIDX Jakarta; XIST Istanbul; XJSE Johannesburg; XKAR Karachi;
    XKLS Kuala Lumpur; XKRX Seoul; XLIM Lima; XLIS Lisbon; XLIT Vilnius; XLJU Ljubljana;
    XLON London; XLUX Luxembourg; XMAD Madrid; XMEX Mexico City; XMIL Milan; XMOS Moscow;
    XNYS New York; XNZE Wellington, Auckland; XOSL Oslo; XPAR Paris; XPHS Manila; XPRA Prague;
    XRIS Riga; XSAU Riyadh; XSES Singapore; XSGO Santiago; XSHG Shanghai, Shenzhen; XSTO Stockholm;
    XSTU Stuttgart; XSWX Zurich; XTAE Tel Aviv; XTAI Taipei; XTAL Tallinn; XTKS Tokyo; XTSE Toronto;
    XWAR Warsaw; XWBO Vienna; XZAG Zagreb; us_futures United States futures;
    24/5 Every weekday, as for currencies; 24/7 Every day, as for coins
"""
_CITIES = dict(entry.strip().split(" ", 1) for entry in _TABLE.split(";"))


def by_city() -> dict[str, str]:
    """Return each calendar's code and a name to search, such as "London (XLON, LSE)", in order."""
    codes = {code: [code] for code in exchange_calendars.get_calendar_names(include_aliases=False)}
    for alias, code in exchange_calendars.aliases_to_names().items():
        codes[code].append(alias)
    # A calendar that is newer than the table is still offered.
    names = {
        code: f"{_CITIES[code]} ({', '.join(known).replace('_', ' ')})" if code in _CITIES else code
        for code, known in codes.items()
    }
    return dict(sorted(names.items(), key=lambda item: item[1]))
