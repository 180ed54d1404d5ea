# The public names. Each is imported when it is first used.
from .calls import analyze as analyze
from .calls import packet_table as packet_table
from .calls import read_events as read_events
from .log.export import export_csv as export_csv
from .metrics.record import Metrics as Metrics
from .pictures.sequence import sequence_chart as sequence_chart
from .support.errors import InputError as InputError
from .support.errors import SimharqWarning as SimharqWarning
