"""Engineering models whose rows and unknowns are in very different units."""

import numpy as np
from scipy import sparse

# Pentane to octane, in K, J/mol and J/(mol K).
BOILING = np.array([309.2, 341.9, 371.6, 398.8])
LATENT = np.array([25.8e3, 28.9e3, 31.8e3, 34.4e3])
CAPACITY = np.array([167.0, 197, 225, 254])
MIXTURE, FEED = np.array([0.2, 0.3, 0.3, 0.2]), 100.0

THERMAL_VOLTAGE, SUPPLY, INPUT, SATURATION = 0.025864917, 3.3, 1.0, 1e-15


def column(stages, reflux, duty):
    """F, a flat start and the lower bounds of a distillation column, in mol/s, K and W.

    A tray has four mole fractions, a temperature, two slacks, and flows of liquid and vapour. The
    flows are complementary to the slacks, which relax the equilibrium where a phase is lost.
    """
    supplied = np.zeros((stages, 5))
    supplied[stages // 2] = FEED * np.append(MIXTURE, MIXTURE @ (55 * CAPACITY + 0.3 * LATENT))
    supplied[-1, -1] += duty

    def carried(fractions, temperature, latent=0):
        heat = fractions @ CAPACITY * (temperature - 300) + latent
        return np.column_stack([fractions, heat])

    def fun(z):
        trays = z.reshape(stages, 9)
        x, (temperature, dry, still, down, up) = trays[:, :4], trays[:, 4:].T
        volatility = np.exp(LATENT / 8.314 * (1 / BOILING - 1 / temperature[:, None]))
        y = (1 - dry + still)[:, None] * volatility * x
        liquid = down[:, None] * carried(x, temperature)
        vapour = up[:, None] * carried(y, temperature, y @ LATENT)
        returned = up[0] * reflux / (1 + reflux) * carried(y[:1], 310)
        entering = np.vstack([returned, liquid[:-1]]) + np.vstack([vapour[1:], np.zeros(5)])
        balances = liquid + vapour - entering - supplied
        return np.column_stack([balances, 1 - y.sum(axis=1), x.sum(axis=1) - 1, dry, still]).ravel()

    start = np.tile([*MIXTURE, 0, 0, 0, FEED, FEED], (stages, 1))
    start[:, 4] = np.linspace(330, 370, stages)
    return fun, start.ravel(), np.tile([-np.inf] * 7 + [0, 0], stages)


def circuit(gates, seed):
    """F in amperes, its Jacobian and a start at 0 V, for NOR gates of resistors and transistors.

    Nodes 0, 1 and 2 are ground, the supply and the input. Transistors follow Ebers and Moll.
    """
    random, outputs, resistors, transistors = np.random.default_rng(seed), [2], [], []
    for out in range(3, 3 + 3 * gates, 3):
        first, second = random.choice(outputs[-20:], 2)
        resistors += [(1, out, 1000), (first, out + 1, 10_000), (second, out + 2, 10_000)]
        transistors += [(out, out + 1), (out, out + 2)]
        outputs.append(out)
    node = np.eye(3 + 3 * gates)
    (tails, heads, ohms), (collectors, bases) = np.transpose(resistors), np.transpose(transistors)
    across = node[tails] - node[heads]
    conductance = (across.T @ (across / ohms[:, None]))[3:]
    collector, base = node[collectors], node[bases]
    junctions = np.vstack([base, base - collector]) / THERMAL_VOLTAGE
    drawn = SATURATION * np.vstack([collector + base / 100, base - 2 * collector]).T[3:]
    conductance, junctions, drawn = map(sparse.csr_array, (conductance, junctions, drawn))

    def fun(x):
        volts = np.append([0, SUPPLY, INPUT], x)
        return conductance @ volts + drawn @ np.expm1(junctions @ volts)

    def jac(x):
        slopes = np.exp(junctions @ np.append([0, SUPPLY, INPUT], x))
        return (conductance + drawn @ junctions.multiply(slopes[:, None]))[:, 3:].tocsr()

    return fun, jac, np.zeros(3 * gates)


def power_market(hours, zones, seed):
    """M, q and the lower bounds of investment and dispatch with storage and a cap on carbon.

    These are the conditions of optimality of a linear programme, in MW and EUR.
    """
    random, hour = np.random.default_rng(seed), np.arange(hours)
    each, ones, zeros = sparse.eye_array(hours), np.ones((hours, 1)), np.zeros(hours)
    plants = {  # EUR/MWh, EUR/MW-year, t/MWh
        "nuclear": (10, 420e3, 0),
        "coal": (32, 160e3, 0.9),
        "gas": (58, 85e3, 0.36),
        "peaker": (95, 48e3, 0.55),
        "wind": (0, 125e3, 0),
        "solar": (0, 52e3, 0),
    }
    costs, emissions, demand = {}, {}, 0
    rows = []  # blocks by unknown, what their sum must reach, and the bound of the multiplier
    for zone in range(zones):
        cycles = 0.2 * np.sin(np.pi * (hour - 9) / 12) + 0.1 * np.cos(2 * np.pi * hour / hours)
        load = random.uniform(8e3, 5e4) * (1 + cycles + 0.02 * random.normal(size=hours))
        gusts = np.convolve(random.normal(size=hours + 47), np.ones(48) / 48**0.5, "valid")
        sun = np.maximum(np.sin(np.pi * (hour - 6) / 12), 0).round(6)
        available = {
            "wind": 1 / (1 + np.exp(0.8 - 1.3 * gusts)),
            "solar": sun * random.uniform(0.3, 0.8, hours),
        }
        balance = {("shed", zone): each, ("in", zone): -each, ("out", zone): each}
        for plant, (running, building, carbon) in plants.items():
            costs[plant, zone] = np.full(hours, running * random.uniform(0.95, 1.05))
            costs["capacity", plant, zone] = [building * hours / 8760]
            share = available.get(plant, np.ones(hours))[:, None]
            rows.append(({(plant, zone): -each, ("capacity", plant, zone): share}, zeros, 0))
            balance[plant, zone], emissions[plant, zone] = each, -carbon * ones.T
        for name, cost in ("shed", 3000), ("in", 0), ("out", 0.5), ("level", 0):
            costs[name, zone] = np.full(hours, cost)
        costs["storage", zone] = [60e3 * hours / 8760]
        for name, duration in ("in", 1), ("out", 1), ("level", 4):
            rows.append(({(name, zone): -each, ("storage", zone): duration * ones}, zeros, 0))
        fall = each.tocsr()[hour - 1] - each
        stored = {("level", zone): fall, ("in", zone): 0.92 * each, ("out", zone): -each / 0.92}
        rows.append((stored, zeros, -np.inf))
        for other in sorted({(zone + 1) % zones, (zone - 1) % zones} - {zone}):
            costs["line", zone, other] = np.full(hours, 0.1)
            balance["line", zone, other], balance["line", other, zone] = -each, 0.97 * each
            rows.append(({("line", zone, other): -each}, zeros - 3000, 0))
        rows.append((balance, load, 0))
        demand += load.sum()
    rows.append((emissions, [-0.08 * demand], 0))

    matrix = sparse.block_array(
        [[sparse.csr_array(row[k]) if k in row else None for k in costs] for row, _, _ in rows]
    )
    cost = np.concatenate(list(costs.values()))
    q = np.concatenate([cost, *(np.negative(least) for _, least, _ in rows)])
    lower = np.concatenate([0 * cost, *(np.full(len(least), bound) for _, least, bound in rows)])
    return sparse.block_array([[None, -matrix.T], [matrix, None]], format="csr"), q, lower
