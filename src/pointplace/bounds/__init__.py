"""One module a bound; the table says where each is, so that only those in use are imported."""

BUILT_IN = {
    "frontier": "pointplace.bounds.frontier:Frontier",
    "ordered": "pointplace.bounds.ordered:OrderedPairs",
    "qp": "pointplace.bounds.qp:CvxpyQP",
    "qp-active-set": "pointplace.bounds.qp_active_set:ActiveSetQP",
    "stress": "pointplace.bounds.stress.bound:Stress",
    "lifted": "pointplace.bounds.lifted.bound:Lifted",
    "stars": "pointplace.bounds.lifted.bound:Stars",
    "decomposition": "pointplace.bounds.decomposition.bound:Decomposition",
}
BUILT_IN_SEPARATORS = {
    "triangle": "pointplace.bounds.lifted.families:Triangle",
    "pentagon": "pointplace.bounds.lifted.families:Pentagon",
}
