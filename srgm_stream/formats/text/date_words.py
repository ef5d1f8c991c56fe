"""The words for months and for the halves of a day, in the languages that trackers export."""

from srgm_stream.domain.patterns import regex

# English, German, French, Spanish, Italian, Portuguese, Dutch and Polish, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari stycznia",
    "february februar fevrier febrero febbraio fevereiro februari lutego",
    "march marz mrz mars marzo marco maart mrt marca",
    "april avril abril aprile kwietnia",
    "may mai mayo maggio maio mei maja",
    "june juni juin junio giugno junho czerwca",
    "july juli juillet julio luglio julho lipca",
    "august aout agosto augustus sierpnia",
    "september septembre septiembre settembre setembro wrzesnia",
    "october oktober octobre octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember decembre diciembre dicembre dezembro grudnia",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # June or July
}

_RUSSIAN = "янв фев мар апр ма[йя] июн июл авг сен окт ноя дек"
_CHINESE = "一 二 三 四 五 六 七 八 九 十 十一 十二"
_IN_ENGLISH = [
    # A number that stands between slashes with the sign for "month" is a name, as in 14/3月/26.
    (regex(rf"\b{russian}\w*\.?|(?<=/)(?:{chinese}|0?{number})[月월](?=/)"), english[:3])
    for number, (english, russian, chinese) in enumerate(
        zip(_MONTH_NAMES, _RUSSIAN.split(), _CHINESE.split(), strict=True), 1
    )
]
_HALVES = {"am": "午前|上午|오전|da manhã", "pm": "午後|下午|오후|da tarde"}
_CLOCK = r"\d\d?:\d\d(?::\d\d)?"
for half, words in _HALVES.items():
    _IN_ENGLISH.append((regex(f"(?:{words}) ?({_CLOCK})"), rf" \1 {half}"))
    _IN_ENGLISH.append((regex(words), half))


def in_english(text: str) -> str:
    """A date in lower case, with English for the words that `MONTHS` can't hold.

    >>> in_english("14/3月/26 午後9:00").split()
    ['14/mar/26', '9:00', 'pm']
    """
    if not text.isascii() or " da " in text:
        for pattern, english in _IN_ENGLISH:
            text = pattern.sub(english, text)
    return text
