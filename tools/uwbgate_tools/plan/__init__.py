"""How often may an exchange be repeated? Worked out in closed form, for the gate as it is.

exchange   the frames that one device sends each time
question   the exchange, the set-up and the gate's settings
budgets    the shortest period that each rule allows
answer     the rates, with a ledger and paced
levers     the changes that would raise them
report     all of that in words, or as JSON
site       the same for the tags and anchors of `uwbgate.ranging`, taken together
"""
