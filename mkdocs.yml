# `make docs` builds the site. Its home page and its navigation come from the README.
site_name: sbtg
hooks: [docs/site/hooks.py]
exclude_docs: |
  /site/*.py
  __pycache__/
# So that the pages open from the disk, with no server.
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, toc.follow]
extra_css: [docs/site/style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that GitHub gives, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/public.py]
            preload_modules: [partx, specifications]
            docstring_options:
              returns_multiple_items: false
              warn_missing_types: false
              # tests/test_reference.py checks these, and knows what **declaration holds.
              warn_unknown_params: false
            docstring_section_style: list
            filters: ["!^_", "^__(call|getitem)__$"]
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true
