"""Studies that come in several pieces, and what must be the same of them wherever they are computed."""

IEEE14 = """
use std.ieee14@1
let rho = 0.4
set load[*] { scale ~ normal(1, 8 %) }
correlate load[*].scale = rho
set G2 { FOR = 0.1 }
set line[1, 2] { rating = 170 }
"""
# Some samples have no solution. The wind gives a flow that has atoms, and over 10,000 other values.
FAILING = """
bus 1
bus 2
bus 3
generator G at 1 { slack = true }
line L from 1 to 2 { x = 0.1 }
line M from 1 to 3 { x = 0.1 }
load D at 2 { p ~ lognormal(250, 80) }
generator at 3 { p ~ wind(weibull(2, 8), rated = 20, cut_in = 3, rated_speed = 12, cut_out = 25) }
"""
SCRIPTS = {
    "every statistic": f"""{FAILING}
        study s: montecarlo {{ samples = 37003, seed = 3 }}
        print line[*].p
        print kurtosis(bus[*].v)
        print cvar(line[*].p, 90 %)
        print corr(L.p, bus[2].v)
        print pdf(L.p, 250)
        print density(M.p)
        print trace(L.p)
        print P(system.failed)
    """,
    "precision": f"""{IEEE14}
        study s: montecarlo {{ precision = 1.5 % }}
        print P(line[1, 2].overloaded)
        print sd(bus[*].v)
    """,
    "other sampling": IEEE14
    + "".join(
        f"study {kind}: montecarlo {{ sampling = {kind}, samples = 9000, network = dc }}\n"
        "print P(line[1, 2].p > 180)\nprint quantile(system.slack, 99 %)\n"
        for kind in ("lhs", "sobol", "importance")
    ),
    "sampled reliability": """
        use std.rbts@1
        study s: reliability { precision = 9 %, sampling = random }
        print system.eens
        print bus[*].lolf
        print system.causes
        print system.outages
    """,
    "aimed reliability": """
        use std.rbts@1
        set load[*] { scale = 0.5 }
        study s: reliability { outages = generators, samples = 9000 }
        print system.lolf
    """,
    "enumerated reliability": """
        use std.rbts@1
        study s: reliability { order = 3 }
        print bus[*].lolf
        print system.outages
    """,
    "enumerated under ac": """
        use std.billinton5@1
        study s: reliability { network = ac, outages = branches, order = 2, cutoff = 1e-5 }
        print bus[*].eens
    """,
    "profile": f"""{IEEE14}
        profile day = [0.8, 1.0, 0.8, 0.82]
        study s: montecarlo {{ profile = day, samples = 300 }}
        print sd(system.slack)
        print overall(quantile(line[1, 2].p, 95 %))
        study u: montecarlo {{ profile = day, precision = 0.4 % }}
        print overall(mean(system.slack))
        print mean(system.losses)
        study t: cumulant {{ profile = day }}
        print sd(system.slack)
    """,
    "sweep": f"""{IEEE14}
        study s: montecarlo {{ sweep = rho, values = [0, 0.3, 0.6], samples = 300 }}
        print sd(system.slack)
        study t: powerflow {{ sweep = rho, values = [0, 0.5], profile = [0.8, 1] }}
        print overall(system.losses)
    """,
}


def findings(outcome):
    """The whole JSON output, at full precision, but for the times."""
    document = outcome.json
    return document | {"studies": [study | {"seconds": None} for study in document["studies"]]}
