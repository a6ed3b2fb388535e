"""The hunt for a first violation, by samplers that look at the whole box: the scouts.

`hunt.py` takes the turns, which `sharing.py` shares out. Each turn has one of the `ways.py` to
violate, and that way's `trail.py` says which sample to improve on. To add a scout, subclass
`scout.Scout` in a file of its own, and list it in `Hunt`. Those that learn from traces are in
`sbtg.optimizers.scouts`.

A scout's promise is its share of the turns while none gains. The promises, and the odds of the
scouts' random choices, were tuned on the ARCH-COMP suite and on half of the hard problems in
`benchmarks/`, with other seeds than those that are reported.
"""
