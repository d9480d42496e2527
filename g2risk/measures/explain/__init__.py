"""Why each book's value and VaR changed from one as-of date, the *start*, to a later *end*.

`matching` pairs the trades of the two dates, and `states` leads from one market to the other.
`carry` takes the start's trades through those states, `tenors` splits the step of the curves, and
`pnl` adds it all up. With several currencies, `exchange_rates` serves `states`, and `fx_claims`
values what follows two currencies at once.
"""
