# From the root of the checkout: conda env create -f environment.yml
name: d2clib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9.13
  - distributed>=2025.4
  - filelock>=3.16
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - ipython>=8.20
  - jinja2>=3.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - llvmlite>=0.44
  - matplotlib>=3.9
  - narwhals>=2.0
  - nbformat>=5.10
  - nbval>=0.11
  - networkx>=3.6
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=10.4
  - pooch>=1.8
  - pyamg>=5.2
  - pyarrow>=17
  - scikit-learn>=1.6
  - scipy>=1.14
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - traitlets>=5.14
  - pip
  - pip:
      - -e .[lab,dask,benchmark,book,test]
