"""A discounted cash flow worked out year by year, as in a spreadsheet. It shares no code with flowc."""

from dataclasses import dataclass, field


def declining_balance(period):
    """MACRS from its rule: declining balance with half a first year, until a straight line gives more."""
    rate = (2 if period <= 10 else 1.5) / period
    shares = [rate / 2]
    for year in range(1, period + 1):
        left, time_left = 1 - sum(shares), period + 0.5 - year
        shares.append(min(left, max(left * rate, left / time_left)))
    return shares


@dataclass
class Item:
    cost: float
    write_off: list
    life: int | None = None


@dataclass
class Study:
    items: list
    volume: float
    variable: float
    fixed: float
    rate: float = 0.1
    life: int = 20
    tax: float = 0.0
    construction: list = field(default_factory=list)
    working_capital: float = 0.0
    land: float = 0.0
    carry: bool = False
    loan: float = 0.0
    loan_rate: float = 0.0
    loan_term: int = 1
    first_sales: float = 1.0
    first_variable: float = 1.0
    degradation: float = 0.0
    royalty: float = 0.0

    def flows(self, price):
        """The owners' cash flow, by year."""
        capital = sum(item.cost for item in self.items)
        cash, debt = {}, 0.0
        for year, share in enumerate(self.construction or [1], 1 - len(self.construction or [1])):
            debt += self.loan * share * capital
            cash[year] = -(1 - self.loan) * share * capital - (self.loan_rate * debt if self.construction else 0)
        cash[min(cash)] -= self.land
        cash[0] -= self.working_capital * capital
        payment = debt / sum((1 + self.loan_rate) ** -year for year in range(1, self.loan_term + 1))
        loss = 0.0
        for year in range(1, self.life + 1):
            sales = price * self.volume * (self.first_sales if year == 1 else 1)
            variable = (self.variable + self.royalty * price * self.volume) * (self.first_variable if year == 1 else 1)
            margin = (sales - variable - self.fixed) * (1 - self.degradation) ** (year - 1)
            paid, interest = (payment, debt * self.loan_rate) if year <= self.loan_term else (0, 0)
            debt -= paid - interest
            written_off = bought = 0.0
            for item in self.items:
                age = (year - 1) % (item.life or 10**6)
                worn_out = age + 1 == item.life
                written_off += item.cost * sum(item.write_off[age : None if worn_out else age + 1])
                bought += item.cost * (worn_out and year < self.life)
            taxable = margin - written_off - interest
            if self.carry:
                taxable, loss = max(taxable - loss, 0), max(loss - taxable, 0)
            cash[year] = margin - paid - bought - self.tax * taxable
        cash[self.life] += self.land + self.working_capital * capital
        return cash

    def npv(self, price, rate=None):
        rate = self.rate if rate is None else rate
        return sum(flow / (1 + rate) ** year for year, flow in self.flows(price).items())

    def break_even(self):
        low, high = -1e5, 1e5
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.npv(middle) < 0 else (low, middle)
        return low
