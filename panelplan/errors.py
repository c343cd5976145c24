"""The errors that a user can mend. Each message names the cause and the remedy."""


class PanelplanError(ValueError):
    """Base of every error that the command line prints without a traceback."""


class InputError(PanelplanError):
    """A file, table or name cannot be used as given."""


class ProblemError(PanelplanError):
    """A problem or design is malformed, whatever the search might do."""


class InfeasibleError(ProblemError):
    """It is proved that no design obeys all the rules."""


class OutOfTimeError(PanelplanError):
    """No design was found in the time or effort allowed; one may still exist."""


class OutputError(PanelplanError):
    """A result cannot be written where it was asked for."""
