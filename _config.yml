title: Value at Risk by Quantile Regression
author: The tailquant authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", benchmarks, data, dist, lib, tests, book/_ext, book/_tools]

# `make book` fills this cache before Sphinx starts: see book/_tools/execute.py.
execute:
  execute_notebooks: cache
  run_in_temp: true
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  favicon: book/_static/favicon.svg

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: book.tex

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx_exercise
    - sphinxcontrib.bibtex
  local_extensions:
    book._ext: .
  recursive_update: true
  config:
    project: Value at Risk by Quantile Regression
    language: en
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    myst_dmath_allow_digits: false
    myst_dmath_double_inline: true
    numfig_format: {figure: Figure %s, table: Table %s, section: Section %s}
    html_static_path: [book/_static]
    html_show_search_summary: false  # The summaries would show raw TeX.
    html_use_index: false
    html_css_files: [book.css]
    html_js_files: [theme.js, wide.js]
    templates_path: [book/_ext/templates]
    # Of an example, copy the code alone: no prompts, and no output.
    copybutton_prompt_text: '>>> |\.\.\. |\.\.\.$'
    copybutton_prompt_is_regexp: true
    copybutton_copy_empty_lines: false
    copybutton_exclude: .linenos, .go, .viewcode-back
    html_context: {default_mode: auto}
    html_theme_options:
      navbar_persistent: []
      use_fullscreen_button: false
    mathjax3_config:
      # Without `noundefined`, a mistyped macro is an error that the browser check can see.
      tex: {packages: {"[-]": [noundefined]}}
      # Otherwise the Tab key stops at every symbol.
      options: {menuOptions: {settings: {inTabOrder: false}}}
    latex_domain_indices: false
    latex_use_xindy: false
    latex_table_style: [booktabs]
    latex_elements:
      papersize: a4paper
      pointsize: 11pt
      extraclassoptions: oneside,openany
      figure_align: H
      makeindex: ""
      printindex: ""
      fvset: \fvset{fontsize=\fontsize{8.5}{10.5}\selectfont}
      fncychap: ""
      sphinxsetup: hmargin=2.2cm
      tableofcontents: \renewcommand{\contentsname}{Contents}\sphinxtableofcontents
      preamble: |
        \setcounter{secnumdepth}{-2}
        \setcounter{tocdepth}{1}
        \AtBeginEnvironment{tabulary}{\small}
        \AtBeginEnvironment{longtable}{\small}
        \emergencystretch=3em
    bibtex_default_style: book
    bibtex_reference_style: book
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_use_rtype: true
