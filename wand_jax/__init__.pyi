from .data.rankings import Rankings as Rankings
from .data.read import read_rankings as read_rankings
