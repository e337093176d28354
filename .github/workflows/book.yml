# Runs .ci/run, and publishes the site from main. In the repository's settings, set the source of
# Pages to "GitHub Actions". A public repository also gets the branch colab-notebooks, which is
# overwritten each time: the site's Colab links open its files. Untried on GitHub and in Colab.
name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  # book/_ext/addresses.py reads these.
  BOOK_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
  BOOK_COMMIT: ${{ github.sha }}
  BOOK_COLAB_BRANCH: ${{ github.server_url == 'https://github.com' && !github.event.repository.private && 'colab-notebooks' || '' }}

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          # Both go on PATH, and the last is python3.
          python-version: |
            3.15
            3.11
          cache: pip
      - run: bash .ci/run
        env:
          CHROMIUM: google-chrome
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - if: env.BOOK_COLAB_BRANCH
        uses: actions/upload-artifact@v6
        with:
          name: colab
          path: _build/colab
          if-no-files-found: error

  publish:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: check
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write # for the Colab branch
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      # First the notebooks, so that no published link leads nowhere.
      - if: env.BOOK_COLAB_BRANCH
        uses: actions/checkout@v6
      - if: env.BOOK_COLAB_BRANCH
        uses: actions/download-artifact@v7
        with:
          name: colab
          path: ${{ runner.temp }}/colab
      - if: env.BOOK_COLAB_BRANCH
        run: bash .ci/push-colab "$RUNNER_TEMP/colab" "$BOOK_COLAB_BRANCH"
      - id: deployment
        uses: actions/deploy-pages@v5
