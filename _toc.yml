format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/setup
  - caption: Foundations
    numbered: 2
    chapters:
      - file: book/foundations/returns
      - file: book/foundations/value-at-risk
      - file: book/foundations/volatility
      - file: book/foundations/backtesting
      - file: book/foundations/comparing
  - caption: Quantile regression
    numbered: 2
    chapters:
      - file: book/regression/quantile-regression
      - file: book/regression/alvik
      - file: book/regression/lasso
      - file: book/regression/havel
  - caption: CAViaR
    numbered: 2
    chapters:
      - file: book/caviar/caviar
      - file: book/caviar/minimum
      - file: book/caviar/engle-manganelli
      - file: book/caviar/parmeggiani
  - caption: Factors and regimes
    numbered: 2
    chapters:
      - file: book/regimes/factors
      - file: book/regimes/hmm
      - file: book/regimes/change-points
      - file: book/regimes/moen
  - caption: The cross-section
    numbered: 2
    chapters:
      - file: book/cross-section/csqr
      - file: book/cross-section/babyak
  - caption: In practice
    numbered: 2
    chapters:
      - file: book/practice/scorecard
      - file: book/practice/tournament
      - file: book/practice/borrowing
      - file: book/practice/world
      - file: book/practice/your-data
  - caption: Beyond one-day VaR
    numbered: 2
    chapters:
      - file: book/shortfall/scoring
      - file: book/shortfall/forecasting
      - file: book/shortfall/ten-days
  - caption: Appendix
    chapters:
      - file: book/appendix/sheet
      - file: book/appendix/glossary
      - file: book/appendix/notation
      - file: book/appendix/instructors
      - file: book/appendix/labs
      - file: book/appendix/data
      - file: book/appendix/formats
      - file: book/appendix/ledger
      - file: book/appendix/speed
      - file: book/appendix/comparisons
      - file: book/appendix/own-model
      - file: book/appendix/api
        sections:
          - file: book/appendix/api-models
          - file: book/appendix/api-evaluation
          - file: book/appendix/api-methods
          - file: book/appendix/api-results
          - file: book/appendix/api-data
          - file: book/appendix/api-studies
      - file: book/appendix/bibliography
