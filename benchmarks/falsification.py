"""How soon Part-X and Bayesian optimization crash the F-16 from 2338 ft."""

from common import hardware, parser

import sbtg

args = parser(__doc__).parse_args()
runs, budget = (2, 30) if args.quick else (50, 300)
problem = sbtg.load_problem("f16", altitude=2338)
options = sbtg.Options(runs=runs, budget=budget, stop_on_violation=True, workers=args.workers)
hardware()
optimizers = (sbtg.PartX(), sbtg.BayesianOptimization())
print(sbtg.compare([sbtg.falsify(problem, optimizer=each, options=options) for each in optimizers]))
