"""The papers' experiments, a module for each paper. The papers' own figures stand in them."""

from experiments.tables.papers import desoloing, durrieu2008, durrieu2010, han, rao, tachibana

SECTIONS = {
    "tachibana": tachibana.accuracy,
    "tachibana-figures": tachibana.figures,
    "durrieu2010": durrieu2010.accuracy,
    "seeds": durrieu2010.seeds,
    "likelihood": durrieu2010.likelihood,
    "iterations": durrieu2010.iterations,
    "chirp": durrieu2010.chirp,
    "sweep": durrieu2010.sweep,
    "desolo": desoloing.desolo,
    "multif0": desoloing.multif0,
    "durrieu2008": durrieu2008.accuracy,
    "synthetic": durrieu2008.synthetic,
    "rao-presence": rao.presence,
    "rao-tracking": rao.tracking,
    "rao-steady": rao.steady,
    "rao-levels": rao.levels,
    "han": han.accuracy,
    "han-marginals": han.marginals,
    "han-example": han.example,
    "detector": han.detector,
}
