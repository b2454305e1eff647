"""A1 and its rules as the paper prints them, step by step and in exact arithmetic."""

from fractions import Fraction
from functools import cache


class PaperA1:
    def __init__(self, problem):
        [task] = problem.tasks
        self.listed = [op.id for op in task.operations]
        self.P = {op.id: Fraction(op.duration_ms, 1000) for op in task.operations}
        self.before = {op.id: set(op.after) for op in task.operations}
        self.R0 = {**problem.cell.resources, "robots": len(problem.cell.robots)}
        self.R = {
            op.id: {**dict.fromkeys(self.R0, 0), **op.uses, "robots": op.robots}
            for op in task.operations
        }
        self.direct = {i: {h for h in self.listed if i in self.before[h]} for i in self.listed}
        self.all, self.EST, self.LST = {}, {}, {}
        order = [op.id for op in task.in_order()]
        for i in order:
            self.EST[i] = max((self.EST[h] + self.P[h] for h in self.before[i]), default=0)
        end = max(self.EST[i] + self.P[i] for i in order)
        for i in reversed(order):
            self.all[i] = self.direct[i].union(*(self.all[h] for h in self.direct[i]))
            self.LST[i] = min((self.LST[h] for h in self.direct[i]), default=end) - self.P[i]
        self.fixed_values = cache(self.fixed_values)

    def fixed_values(self, i):
        P, ns, nst = self.P[i], len(self.direct[i]), len(self.all[i])
        Pd, Pt = (sum(self.P[h] for h in some[i]) for some in (self.direct, self.all))
        demand = sum(self.R[i].values())
        share = sum(Fraction(units, self.R0[j]) for j, units in self.R[i].items() if units)

        def family(x):
            return [(1 - Fraction(n, 10)) * x + Fraction(n, 10) * share for n in range(11)]

        EST, LST = self.EST[i], self.LST[i]
        return [
            *(None, -P, P * demand, P * Pt, *family(ns), *family(Pd), None, nst, *family(P)),
            *(*family(P + Pd), *family(nst), *family(Pt), *family(P + Pt), ns),
            *(ns + Pd, ns * P, ns * (P + Pd), ns + P * demand, ns * P * demand),
            *(nst + Pt, nst * P, nst * (P + Pt), nst + P * demand, nst * P * demand),
            *(-LST, -EST, -(LST + P), -(EST + P), -(LST - EST)),
        ]

    def value(self, rule, i, Z):
        if rule < 99:
            return self.fixed_values(i)[rule]
        delays = [self.EST[i] + self.P[i] - self.LST[h] for h in Z if h != i]
        return -max(0, min(delays, default=0)) if rule == 99 else -sum(max(0, d) for d in delays)

    def starts_ms(self, rules):
        T, k, C, R, X, W = 0, 0, {}, dict(self.R0), list(self.listed), set()  # Step 1
        while True:
            Y = [y for y in X if all(x in C and x not in W for x in self.before[y])]  # Step 2
            while Z := [z for z in Y if all(self.R[z][j] <= R[j] for j in R)]:  # Step 3
                z = max(Z, key=lambda i: self.value(rules[k], i, Z))  # Step 4
                C[z] = T + self.P[z]
                R = {j: R[j] - self.R[z][j] for j in R}
                W.add(z)
                Y.remove(z)
                X.remove(z)
                if not X:
                    return {i: 1000 * (C[i] - self.P[i]) for i in C}  # Step 7
                k += 1  # Step 5
            T = min(C[w] for w in W)  # Step 6
            S = {w for w in W if C[w] == T}
            R = {j: R[j] + sum(self.R[s][j] for s in S) for j in R}
            W -= S
