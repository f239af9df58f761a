"""How many users each scheme supports, and at what cost (Table I of the paper)."""

from dataclasses import dataclass

from .. import checks

MAX_FFT_LEN = 8192
MAX_SUBSURFACES = 1023
MAX_SLOTS = 2048
MAX_USERS = 1024
MAX_PILOT_VALUES = 2**25  # users × slots × subcarriers
MAX_SEUCE_WORK = 10**10  # slots × carriers × (M + L)²


@dataclass(frozen=True)
class Limits:
    """The limits for `num_carriers` usable subcarriers (N), L taps and M sub-surfaces."""

    num_carriers: int
    num_taps: int
    num_subsurfaces: int
    num_slots: int | None = None

    def __post_init__(self) -> None:
        checks.integer("num_carriers", self.num_carriers, 1, MAX_FFT_LEN)
        checks.integer("num_taps", self.num_taps, 1, self.num_carriers)
        checks.integer("num_subsurfaces", self.num_subsurfaces, 1, MAX_SUBSURFACES)
        if self.num_slots is not None:
            checks.integer("num_slots", self.num_slots, self.min_slots, MAX_SLOTS)

    @property
    def min_slots(self) -> int:
        return self.num_subsurfaces + 1

    @property
    def max_siuce_users(self) -> int:
        """K1 = ⌊N/L⌋."""
        return self.num_carriers // self.num_taps

    @property
    def max_seuce_users(self) -> int:
        """K2 = ⌊slots (N − L)/(M + L)⌋ + 1, while every user can have a tone in every slot.

        It is 1 when N < 2L: a second user needs L subcarriers outside the reference user's.
        """
        spare = self.num_carriers - self.num_taps
        if spare < self.num_taps:
            return 1
        return min((self.num_slots or self.min_slots) * spare // self.seuce_tones, spare) + 1

    @property
    def siuce_tones(self) -> int:
        """The fewest pilot tones for a SiUCE user, or for SeUCE's reference user."""
        return self.min_slots * self.num_taps

    @property
    def seuce_tones(self) -> int:
        """The fewest pilot tones for each other SeUCE user."""
        return self.num_subsurfaces + self.num_taps

    def multiplications(self, scheme: str, num_users: int) -> float:
        """Return the paper's count of complex multiplications per user."""
        taps, subsurfaces, columns = self.num_taps, self.num_subsurfaces, self.min_slots
        reference = taps * columns * (taps + columns)
        if checks.choice("scheme", scheme, ("siuce", "seuce")) == "siuce":
            return reference
        other = (2 * taps * subsurfaces * (2 * subsurfaces + taps + 1) + columns**3 + 7 * columns**2) / 2
        return (reference + (num_users - 1) * other) / num_users

    def choose_scheme(self, num_users: int, scheme: str = "auto") -> str:
        """Return "siuce" up to K1 and "seuce" up to K2, or confirm that `scheme` carries the users."""
        first, second = self.max_siuce_users, self.max_seuce_users
        if scheme != "seuce" and num_users <= first:
            return "siuce"
        if scheme != "siuce" and num_users <= second:
            return "seuce"
        limit = f"SiUCE supports K1={first}" if scheme == "siuce" else f"SeUCE supports K2={second}"
        remedy = "use fewer users or taps, or more carriers"
        if num_users <= second:
            remedy = f'use scheme="seuce" (up to K2={second} users)'
        elif self.num_carriers < 2 * self.num_taps:
            remedy = f"a second user needs at least 2 × num_taps = {2 * self.num_taps} carriers"
        elif num_users <= self.num_carriers - self.num_taps + 1:
            remedy += ", or raise num_slots"
        sizes = f"{self.num_carriers} carriers, {self.num_taps} taps and {self.num_subsurfaces} sub-surfaces"
        raise checks.refuse("num_users", num_users, f"with {sizes}, {limit} users; {remedy}")
