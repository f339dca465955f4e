template:
  bootstrap: 5

articles:
  - title: Manual
    navbar: ~
    contents: [dsurv, coming-from, adjusted-curves, competing-risks, penalties, registries, tables-and-cohorts, methods, validation]

reference:
  - title: Survival fitters
    contents: [dsurv, dsurv_bp, dsurv_wmh, dsurv_pb, dsurv_exact, dsurv_marginal, dsurv_pooled, dsurv_control]
  - title: Ties
    contents: [dsurv_ties, dsurv_compare, dsurv_group]
  - title: Small data, and large
    contents: [dsurv-penalties, dsurv_count]
  - title: After the fit
    contents:
      - summary.dsurv
      - dsurv-methods
      - anova.dsurv
      - survfit.dsurv
      - predict.dsurv
      - dsurv_standardise
      - dsurv_basehaz
      - residuals.dsurv
      - dsurv_zph
      - concordance.dsurv
      - dsurv-plots
      - tidy.dsurv
      - dsurv-extract
  - title: Competing risks
    contents: [dsurv-causes, predict.dsurv_causes, residuals.dsurv_causes]
  - title: For a coxph script
    contents: [dsurv-fields, cox.zph, basehaz, dsurv-ecosystem]
  - title: Tables and risk ratios
    contents: [dsurv_tables, summary.dsurv_tables, predict.dsurv_tables, dsurv_rr, predict.dsurv_rr]
  - title: Sampled risk sets
    contents: [dsurv_efficiency, dsurv_sample, dsurv_ncc, summary.dsurv_ncc, predict.dsurv_ncc]
  - title: Also
    contents: [dpoisbinom, dsurv-limits]
