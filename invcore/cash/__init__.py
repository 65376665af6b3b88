"""Money over the coming weeks: the account, the outlook, and what they mean for today's order.

`projection` runs the policy forward, and `account` turns its purchases and sales into a balance. `prices` and
`reserve` say how far orders must be held back, and `decision` applies that to today's. `allowance` does the
same for cash that lapses each day. `outlook` is what the user is shown. docs/cash.md has the method.
"""
