"""Which rule decides which event."""

from collections.abc import Callable, Iterator
from typing import Any

from clearbook_schemas.events import Event

from ..alerts import acknowledging
from ..book import Book
from ..controls import four_eyes, terms
from ..decision import Decision
from ..default import close_out, securities as in_default, termination, write_off
from ..default.rematching import assignment, hedges, liquidation, replacement, tear_up
from ..failure import (
    alternative_currency,
    cls_outage,
    costs,
    lines,
    postponement,
    prefunding_loans,
    swap_lines,
)
from ..failure.losses import indemnity, investment_loss
from ..futures import integrity, settlement, trading
from ..limits import levels
from ..margin import custody, securities
from ..market import corrections, data, holidays, parameters
from ..members import admission, elections
from ..post_trade import compression, netting, requests
from ..settlement import finality, payments, unexpected
from ..trading import novation
from . import closing

# A rule reads the book and never changes it. One that yields several decisions sees each recorded
# before it goes on; the one without a kind is the event's outcome. It may raise `Rejected`
# only before the first.
Rule = Callable[[Book, Event[Any]], Decision | Iterator[Decision]]

RULES: dict[str, Rule] = {
    "member.admitted": admission.admit,
    "member.suspended": admission.change_standing,
    "member.reinstated": admission.change_standing,
    "member.terminated": termination.terminate,
    "tag.opened": admission.open_tag,
    "account.opened": admission.open_account,
    "parties.registered": admission.register_parties,
    "licences.set": admission.set_licences,
    "limits.set": levels.set_limits,
    "parameters.set": parameters.set_parameters,
    "holiday.declared": holidays.declare,
    "stress.assessed": admission.assess_stress,
    "margin.assessed": admission.assess_margin,
    "compensation.assessed": admission.assess_compensation,
    "market.published": data.publish,
    "successor.set": data.set_successor,
    "trade.submitted": novation.submit,
    "trade.cancelled": novation.cancel,
    "stm.elected": elections.elect,
    "prices.published": data.publish_prices,
    "day.closed": closing.close,
    "payment.received": payments.record,
    "payment.sent": payments.send,
    "payment.reversed": payments.reverse,
    "payment.matched": payments.match,
    "payment.explained": unexpected.explain,
    "adjustment.booked": corrections.adjust,
    "settlement.confirmed": finality.confirm,
    **dict.fromkeys(requests.PLANNERS, requests.submit),
    "request.withdrawn": requests.withdraw,
    "netting.agreed": netting.agree,
    "compression.proposed": compression.propose,
    "compression.accepted": compression.accept_proposal,
    "compression.declined": compression.decline,
    "compression.confirmed": compression.confirm,
    "swap_lines.exercised": swap_lines.exercise,
    "swap_line.designated": lines.designate,
    "swap_line.penalised": costs.penalise,
    "alternative_currency.paid": alternative_currency.pay,
    "alternative_currency.valued": alternative_currency.value,
    "settlement.rolled_over": postponement.roll_over,
    "pay_outs.deferred": postponement.defer,
    "deferred_payment.converted": postponement.convert,
    "costs.charged": costs.charge,
    "investment_loss.called": investment_loss.call,
    "investment_loss.determined": investment_loss.determine,
    "prefunding.paid_out": prefunding_loans.pay_out,
    "prefunding.repaid": prefunding_loans.repay,
    "cls.unavailable": cls_outage.declare,
    "indemnity.called": indemnity.call,
    "cls.recovered": cls_outage.recover,
    "tag.ported": termination.port,
    "porting.failed": termination.fail_porting,
    "default.hedged": hedges.agree,
    "default.traded": replacement.trade,
    "default.auctioned": replacement.auction,
    "default.torn_up": tear_up.tear_up,
    "default.hedge_imposed": hedges.impose,
    "default.assigned": assignment.assign,
    "liquidation_group.settled": liquidation.settle,
    "liquidation_group.reopened": liquidation.reopen,
    "default.closed": close_out.close,
    "default.written_off": write_off.write_off,
    "security.listed": securities.list_security,
    "securities.priced": securities.publish_prices,
    "securities.delivered": custody.deliver,
    "securities.returned": in_default.unless_retained(custody.give_back),
    "securities.substituted": in_default.unless_retained(custody.substitute),
    "securities.sold": in_default.sell,
    "securities.reversed": in_default.reverse,
    "futures.listed": trading.list_contract,
    "market_maker.set": trading.set_market_maker,
    "futures.traded": trading.trade,
    "futures.priced": settlement.publish,
    "mip.requested": integrity.request,
    "mip.assessed": integrity.assess,
    "mip.announced": integrity.announce,
    "mip.confirmed": integrity.confirm,
    "mip.executed": integrity.execute,
    "alert.acknowledged": acknowledging.acknowledge,
    "controls.set": terms.set_controls,
    "approval.given": four_eyes.approve,
    "approval.refused": four_eyes.refuse,
    "approval.withdrawn": four_eyes.withdraw,
    "clock.ticked": parameters.tick,
    "book.went_live": parameters.go_live,
}
