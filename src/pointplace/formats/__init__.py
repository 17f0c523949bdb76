"""Files to problems, and solutions to files.

`tables` turns bytes into cells. The `readers` claim and parse them, `judge` tests what they found, and
`advice` completes a refusal. `output` writes.
"""
