"""The examples that end each command's help."""

OVERVIEW = """examples:
  mqgm fit sales.csv --out results
  mqgm predict results/model.npz new.csv --out quantiles.csv
  mqgm sample results/model.npz -n 1000 --given price=9.5
  mqgm impute results/model.npz sales.csv --out filled.csv
  mqgm forecast sales.csv --steps 8 --out forecast.csv
  mqgm reproduce --cores 2 ring

`mqgm COMMAND --help` lists a command's options."""

FIT = """A NAME may be a pattern, such as 'gene_*'.

examples:
  mqgm fit sales.csv --out results
  mqgm fit survey.xlsx --out results --columns 'q*' --exog age --categorical country
  mqgm fit survey.sav --out results --nominal region --ordinal size=S,M,L --weights w
  mqgm fit diary.csv --out results --subject person --time day --lags 1
  mqgm fit otu.tsv --out results --transpose --log-ratio
  mqgm fit rates.csv --out results --time week --lags 1 --bounds 0:
  mqgm fit genes.parquet --out results --penalty cv --levels 0.1 0.5 0.9 --threads 2"""

PREDICT = """examples:
  mqgm predict results/model.npz new.csv --out quantiles.csv
  mqgm predict results/model.npz new.csv --columns price     (new.csv may lack price)"""

SAMPLE = """examples:
  mqgm sample results/model.npz -n 1000 --out samples.csv
  mqgm sample results/model.npz -n 1000 --given price=9.5 --given country=Peru
  mqgm sample results/model.npz rates.csv -n 500     (to draw the empty cells of its rows)"""

IMPUTE = """examples:
  mqgm impute results/model.npz survey.csv --out filled.csv
  mqgm impute results/model.npz survey.csv -n 20 --out copies.csv    (to pool by Rubin's rules)"""

FORECAST = """examples:
  mqgm forecast sales.csv --steps 8 --lags 2 --out forecast.csv    (also draws forecast.png)
  mqgm forecast results --steps 8                  (after mqgm fit --lags, from where that ended)
  mqgm forecast results latest.csv --steps 8       (from the end of a newer table)

To give future values of exogenous columns, end the table with rows whose variables are empty."""

REPRODUCE = """examples:
  mqgm reproduce --cores 2
  mqgm reproduce --cores 2 ring --config size=paper
  mqgm reproduce --cores 2 tables --configfile my-tables.yaml"""
