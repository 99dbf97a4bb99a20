# Publishes the phone page at https://OWNER.github.io/REPOSITORY/. It has not been run yet.
# Once, under Settings > Pages, set Source to "GitHub Actions".
name: Phone page

on:
  workflow_dispatch:
  push:
    branches: [main]
    paths: [firmware/**, tools/vo2mask/**, tools/scripts/**, Makefile, .github/workflows/pages.yml]

permissions:
  contents: read
  pages: write
  id-token: write

concurrency: pages

jobs:
  publish:
    runs-on: ubuntu-latest
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: make site
      - uses: actions/upload-pages-artifact@v5
        with:
          path: build/site
      - id: deploy
        uses: actions/deploy-pages@v5
