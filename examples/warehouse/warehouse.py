"""A discrete-event model of a year in a warehouse that reorders when its stock runs low."""

import random
from collections.abc import Generator
from typing import Any

import simpy

DAYS = 365
CUSTOMERS_A_DAY = 2.0
HOLDING_COST = 0.1  # for each unit and day
LOST_SALE_COST = 12.0  # for each unit
# The mean days on the way, and the cost of an order.
SHIPPING = {"sea": (30.0, 60.0), "road": (8.0, 90.0), "air": (2.0, 400.0)}

Process = Generator[simpy.Event, None, None]


class Warehouse:
    def __init__(self, params: dict[str, Any], seed: int) -> None:
        self.clock = simpy.Environment()
        self.random = random.Random(seed)
        self.reorder_at: int = params["reorder_at"]
        self.order_size: int = params["order_size"]
        self.transit_days, self.order_cost = SHIPPING[params["shipping"]]
        self.stock = 100
        self.on_order = 0
        self.spent = 0.0

    def customers(self) -> Process:
        while True:
            yield self.clock.timeout(self.random.expovariate(CUSTOMERS_A_DAY))
            wanted = self.random.randint(1, 4)
            sold = min(wanted, self.stock)
            self.stock -= sold
            self.spent += LOST_SALE_COST * (wanted - sold)

    def daily_review(self) -> Process:
        while True:
            self.spent += HOLDING_COST * self.stock
            if self.stock + self.on_order <= self.reorder_at:
                self.clock.process(self.delivery())
            yield self.clock.timeout(1)

    def delivery(self) -> Process:
        self.spent += self.order_cost
        self.on_order += self.order_size
        yield self.clock.timeout(self.transit_days * self.random.uniform(0.5, 1.5))
        self.on_order -= self.order_size
        self.stock += self.order_size


def cost(params: dict[str, Any], seed: int) -> float:
    """The cost for each day. gass gives each evaluation its own seed, the same on every run."""
    warehouse = Warehouse(params, seed)
    warehouse.clock.process(warehouse.customers())
    warehouse.clock.process(warehouse.daily_review())
    warehouse.clock.run(until=DAYS)
    return warehouse.spent / DAYS
