"""Time signatures."""

import re
from fractions import Fraction

from meltk.errors import UsageError
from meltk.runtime.frozen import Frozen
from meltk.runtime.spelling import flag

METRE = re.compile(r"([1-9]|[1-5]\d|6[0-4])(?:/(1|2|4|8|16|32))?")  # as it is stored
_NAMES = dict.fromkeys(["c", "common", "𝄴"], "4/4")
_NAMES |= dict.fromkeys(["c|", "¢", "cut", "alla breve", "𝄵"], "2/2")


class Metre(Frozen):
    count: int
    unit: int

    @classmethod
    def parse(cls, text: object) -> "Metre":
        typed = " ".join(str(text).lower().split()).removesuffix(" time")
        typed = _NAMES.get(typed) or re.sub(r"(?<=\d) ?[/:\u2044 -] ?(?=\d)", "/", typed)
        if not (found := METRE.fullmatch(typed)):
            raise UsageError(f"{flag('metre', text)} is unknown; give one such as 3, 3/4 or 6/8")
        return cls(int(found[1]), int(found[2] or 4))

    def __str__(self) -> str:
        return f"{self.count}/{self.unit}"

    @property
    def compound(self) -> bool:
        """Whether a beat is three units, as in 6/8."""
        return self.unit >= 8 and self.count % 3 == 0 and self.count > 3

    @property
    def beats(self) -> int:
        return self.count // 3 if self.compound else self.count

    @property
    def quarters(self) -> Fraction:
        """The quarter notes in a beat."""
        return Fraction(12 if self.compound else 4, self.unit)

    def with_beats(self, beats: int) -> "Metre":
        """Return a bar of so many of these beats. One beat of 6/8 is 3/8."""
        return Metre(3 * beats if self.compound else beats, self.unit)
