from .data.rankings import Rankings as Rankings
