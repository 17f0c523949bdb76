"""`lifted` and `stars`: a semidefinite relaxation with cutting planes, solved in low rank.

notes/lifted-and-stars.md has the mathematics and a glossary. In the order of reading:

    bound           One round at a node: iterate, prove a value, fix pairs, propose a branch
    variables       How signs are numbered, and what a star is
    objective       The cost as a quadratic in the signs
    transitivity    The equality constraints
    cuts            The inequality constraints
    star_triangles  A faster kernel for those of a model in stars
    pattern         Which pairs are variables, and which constraints are kept: a band, or groups
    model           Vectors, constraints and multipliers as plain arrays, handed from node to node
    iteration       An augmented Lagrangian on low-rank vectors (Burer and Monteiro)
    regularisation  The rewards that make the multipliers strictly feasible, and pairs dear to reverse
    averaging       The mean of the multipliers over the last steps
    plan            What the schedule asks of one round
    separation      What a separator sees, and which of its cuts enter the model
    families        The built-in separators: triangle and pentagon
    variants        Cuts that differ from an active one in one point
    steering        The passes of one round, with its penalty and regularisation
    schedule        The form, rank and steps of each round, and when to branch
    feasibility     Shifts of the diagonal that make the multipliers dual feasible
    splitting       How the two stars of a pair divide its linear terms
    dual            The lower bound that multipliers prove, rounding included
    fixing          The pairs that their reduced costs decide
    hints           A proof as a step of a certificate
    sizes           Bytes and operations

A fault can make a bound false only in `dual` and `fixing`, or in the lists that they read: `variables`,
`Objective` with its lowered weights, the triples, and the closure of the decided pairs. All else only chooses
constraints and multipliers, and any choice is valid.
"""
