"""What the kinds of dynamics and traffic share."""

from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class Part:
    def __str__(self) -> str:
        """The name that gives this part again."""
        settings = (
            f"{key}={value:.17g}" if value == int(value) else f"{key}={value}"
            for key, value in asdict(self).items()
        )
        return ",".join([type(self).__name__, *settings])
