format: jb-book
root: book/index
parts:
  - caption: The paper
    chapters:
      - file: notebooks/01_introduction
      - file: notebooks/02_framework
      - file: notebooks/03_lower_bounds
      - file: notebooks/04_static_assignment
      - file: notebooks/05_sequential_elimination
      - file: notebooks/06_numerical_results
      - file: notebooks/07_covariates
      - file: notebooks/08_conclusions
  - caption: Going further
    chapters:
      - file: notebooks/explore
      - file: notebooks/minimax_rates
      - file: notebooks/beyond_the_paper
  - caption: In practice
    chapters:
      - file: notebooks/targets
      - file: notebooks/how_sure
      - file: notebooks/sample_size
      - file: notebooks/designing
      - file: notebooks/project_star
      - file: notebooks/who_gets_what
      - file: notebooks/your_own_data
  - caption: Proofs
    chapters:
      - file: notebooks/appendix_a_concentration
      - file: notebooks/appendix_b_kappa
      - file: notebooks/appendix_c_static_bound
      - file: notebooks/appendix_d_elimination_bounds
      - file: notebooks/appendix_f_adapting
      - file: notebooks/appendix_g_clusters
  - caption: Course
    chapters:
      - file: book/students
      - file: book/instructors
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/paper_map
      - file: book/errata
      - file: book/references
  - caption: Manual
    chapters:
      - file: book/reproduction
      - file: book/data_files
      - file: book/performance
      - file: book/api
      - file: book/architecture
      - file: book/publishing
