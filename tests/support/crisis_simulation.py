"""The simulation with swaps, and with every step of a failure and a default tried at random."""

from functools import cache

from .simulation import ACCOUNTS, MEMBERS
from .story import M
from .swap_simulation import SwapSimulation

SPOTS = {"EUR/USD": "1.1234", "GBP/USD": "1.3001"}


class CrisisSimulation(SwapSimulation):
    """Most steps come at the wrong moment, and must then be rejected."""

    steps_a_day = 22

    def weights(self):
        return super().weights() | {
            self.new_trade: 12,
            self.manage: 25,
            self.futures: 6,
            self.recover: 5,
        }

    def confirm(self):
        for _ in range(6):
            self.step_in()
        super().confirm()

    def pick(self, options):
        return self.random.choice(sorted(options) or ["none"])

    def step_in(self):
        late, currency = self.pick(MEMBERS), self.pick(("EUR", "USD", "GBP"))
        gap = {"late_member": late, "currency": currency}
        rates = {pair: {"spot": spot, "on": {"ask": "0.0001"}} for pair, spot in SPOTS.items()}
        terms = {"trade": f"H{len(self.events)}", "days": self.random.randint(1, 4), "rates": rates}
        self.offer("swap_lines.exercised", **gap, **terms, against_euro=self.chance(0.2))
        self.offer("alternative_currency.paid", **gap, paid_in="EUR", spot=SPOTS)
        self.offer("pay_outs.deferred", member=late)
        if self.chance(0.05):
            self.offer("settlement.rolled_over", late_member=late, circumstance="other")
        if self.chance(0.02):
            self.offer("cls.unavailable", date=self.day)

    def recover(self):
        member, currency, day = self.pick(MEMBERS), self.pick(("USD", "GBP")), self.ahead(-1, 2)
        dated = {"member": member, "currency": currency, "settlement_date": day}
        self.offer(
            "alternative_currency.valued", late_member=member, settlement_date=day, spot=SPOTS
        )
        self.offer("swap_line.penalised", **dated)
        self.offer(
            "investment_loss.called",
            **dated,
            on=self.pick(("prefunding", "late_payment")),
            amount=70,
        )
        self.offer("prefunding.paid_out", **dated, amount=M, repay_by=f"{day}T06:00:00Z")
        self.offer("cls.recovered", date=day, currency=currency, amount=M)

    def futures(self):
        self.offer(
            "futures.listed",
            contract="F",
            base_currency="EUR",
            quote_currency="JPY",
            contract_size=100,
        )
        buyer, seller = self.random.sample(ACCOUNTS, 2)
        count = self.random.randint(1, 9)
        self.offer(
            "futures.traded",
            contract="F",
            buyer=buyer,
            seller=seller,
            contracts=count,
            price=self.cents(120, 130),
        )

    def manage(self):
        if not self.book.defaults:
            if self.trades > 40:
                self.send("member.terminated", member="ALPHA", porting=["ALPHA-CLIENT"])
            return
        position, prices = self.pick(self.book.house_positions), dict.fromkeys(self.book.trades, 77)
        fill = {"position": position, "account": self.pick(ACCOUNTS), "price": 125}
        hedge = {
            "position": position,
            "trade": f"H{len(self.events)}",
            "product": self.random.choice(self.shapes)(3 * M, "0.02"),
        }
        steps = [
            ("default.auctioned", {"positions": [position], "fills": [fill | {"notional": 100}]}),
            ("default.auctioned", {}),
            ("default.auctioned", {"additional": True, "mandatory_participants": list(MEMBERS)}),
            ("default.traded", {"fills": [fill]}),
            ("default.hedged", hedge | {"account": fill["account"], "price": 5}),
            ("default.hedge_imposed", hedge | {"model_prices": {hedge["trade"]: 9}}),
            ("default.assigned", {"positions": [position], "model_prices": prices}),
            (
                "default.torn_up",
                {"market_prices": prices} | ({"positions": [position]} if self.chance(0.8) else {}),
            ),
            ("default.closed", {}),
        ]
        event_type, data = self.random.choice(steps)
        self.offer(event_type, defaulter="ALPHA", **data)
        if self.chance(0.05):
            self.offer("tag.ported", tag="ALPHA-CLIENT", accounts={"ALPHA-C": "BRAVO-C"})
        if self.chance(0.05):
            self.offer("porting.failed", tag="ALPHA-CLIENT")

    def assess_margin(self):
        groups = dict.fromkeys(
            ("irs", "ois", "fra", "EUR/USD", "GBP/USD"), self.random.randint(1, 99)
        )
        self.send("margin.assessed", amounts={}, by_product=dict.fromkeys(ACCOUNTS, groups))

    def close_day(self):
        self.offer(
            "futures.priced", date=self.day, prices={"F": {"settlement": self.cents(120, 130)}}
        )
        super().close_day()


@cache
def in_crisis(seed):
    return CrisisSimulation(seed).run()
