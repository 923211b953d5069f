# The real data: for each study, its credit and, for each file, pinned copies in the order tried.
# The project downloads these files and never ships them. See docs/data.md.

flu:
  credit: ILINet, US Centers for Disease Control and Prevention. Public domain.
  origin: https://gis.cdc.gov/grasp/fluview/fluportaldashboard.html
  files:
    ILINet.csv:
      - url: https://raw.githubusercontent.com/AdityaLab/EpiFNP/793f07fbba55fd9dd2af9e52f0ab4580b09c69a5/data/ILINet.csv
        sha256: eb03021204ac844413b6e06d43c7b2b29697539d68b70ba8592c2a0022fac4b3
      # Equal on the paper's weeks, with snake_case columns.
      - url: https://raw.githubusercontent.com/reichlab/flusion/ab82656e4724f1c33b4cf8b133f49befc4dc8e63/data-raw/influenza-ilinet/ilinet_hhs.csv
        sha256: a754ea399571875ee6ed409c6f90570deb02cecc944a8bfa128a207dd069e0c9

wind:
  credit: >-
    Wind track of the Global Energy Forecasting Competition 2012 (Hong, Pinson and Fan, 2014).
    No licence is stated.
  files:
    train.csv:
      - url: https://raw.githubusercontent.com/superkailang/WPP2012/67820e2c6105ba824dce0dd7f439d73ddfeb18e0/Data/train.csv
        sha256: 17c26f64a4a1c0929cbb245fa954cd41378145a9806f62b490c17e3d4306d8ad
      - url: https://raw.githubusercontent.com/snunez1/temus/b69028a8a9b7754a4c8cfd445e81ecad29f022e0/data/raw/gef2012_wind/train.csv
        sha256: 17c26f64a4a1c0929cbb245fa954cd41378145a9806f62b490c17e3d4306d8ad
    windforecasts_wf1.csv:
      - url: https://raw.githubusercontent.com/superkailang/WPP2012/67820e2c6105ba824dce0dd7f439d73ddfeb18e0/Data/windforecasts_wf1.csv
        sha256: 1ec1a5fd3f59031b21c464241c0c99625be88e7471a63eae04178bf3fec8e89b
      - url: https://raw.githubusercontent.com/snunez1/temus/b69028a8a9b7754a4c8cfd445e81ecad29f022e0/data/raw/gef2012_wind/windforecasts_wf1.csv
        sha256: 1ec1a5fd3f59031b21c464241c0c99625be88e7471a63eae04178bf3fec8e89b
    windforecasts_wf2.csv:
      - url: https://raw.githubusercontent.com/superkailang/WPP2012/67820e2c6105ba824dce0dd7f439d73ddfeb18e0/Data/windforecasts_wf2.csv
        sha256: 02a565582c58cabdbbced97184433adb69a62c57ca0e2d0d8921a335883e9463
      - url: https://raw.githubusercontent.com/snunez1/temus/b69028a8a9b7754a4c8cfd445e81ecad29f022e0/data/raw/gef2012_wind/windforecasts_wf2.csv
        sha256: 02a565582c58cabdbbced97184433adb69a62c57ca0e2d0d8921a335883e9463
    windforecasts_wf3.csv:
      - url: https://raw.githubusercontent.com/superkailang/WPP2012/67820e2c6105ba824dce0dd7f439d73ddfeb18e0/Data/windforecasts_wf3.csv
        sha256: 709e5f7d76ea1f09091a9560dfbc574aa08ede4e7ebc3e26761cd9c7a35de786
      - url: https://raw.githubusercontent.com/snunez1/temus/b69028a8a9b7754a4c8cfd445e81ecad29f022e0/data/raw/gef2012_wind/windforecasts_wf3.csv
        sha256: 709e5f7d76ea1f09091a9560dfbc574aa08ede4e7ebc3e26761cd9c7a35de786
    windforecasts_wf4.csv:
      - url: https://raw.githubusercontent.com/superkailang/WPP2012/67820e2c6105ba824dce0dd7f439d73ddfeb18e0/Data/windforecasts_wf4.csv
        sha256: f7d5f9bef2a51106c809b2e00c3b05ca0f91a04a8e033aa9a4a393f23f46db42
      - url: https://raw.githubusercontent.com/snunez1/temus/b69028a8a9b7754a4c8cfd445e81ecad29f022e0/data/raw/gef2012_wind/windforecasts_wf4.csv
        sha256: f7d5f9bef2a51106c809b2e00c3b05ca0f91a04a8e033aa9a4a393f23f46db42
    windforecasts_wf5.csv:
      - url: https://raw.githubusercontent.com/superkailang/WPP2012/67820e2c6105ba824dce0dd7f439d73ddfeb18e0/Data/windforecasts_wf5.csv
        sha256: 958af6f7d4b7e10f87709e2fac06335c1b250588793687f477a32e16424d1a3f
      - url: https://raw.githubusercontent.com/snunez1/temus/b69028a8a9b7754a4c8cfd445e81ecad29f022e0/data/raw/gef2012_wind/windforecasts_wf5.csv
        sha256: 958af6f7d4b7e10f87709e2fac06335c1b250588793687f477a32e16424d1a3f
    windforecasts_wf6.csv:
      - url: https://raw.githubusercontent.com/superkailang/WPP2012/67820e2c6105ba824dce0dd7f439d73ddfeb18e0/Data/windforecasts_wf6.csv
        sha256: a311d56f29e5f24a5edc0d67740c390d03ac06845e162c2a4ef17df0fad5c6a9
      - url: https://raw.githubusercontent.com/snunez1/temus/b69028a8a9b7754a4c8cfd445e81ecad29f022e0/data/raw/gef2012_wind/windforecasts_wf6.csv
        sha256: a311d56f29e5f24a5edc0d67740c390d03ac06845e162c2a4ef17df0fad5c6a9
    windforecasts_wf7.csv:
      - url: https://raw.githubusercontent.com/superkailang/WPP2012/67820e2c6105ba824dce0dd7f439d73ddfeb18e0/Data/windforecasts_wf7.csv
        sha256: 8a27599a0444db1fa7dc6370c4f32e2d2338bba624ad28cd5b2df3f0b1b87b5c
      - url: https://raw.githubusercontent.com/snunez1/temus/b69028a8a9b7754a4c8cfd445e81ecad29f022e0/data/raw/gef2012_wind/windforecasts_wf7.csv
        sha256: 8a27599a0444db1fa7dc6370c4f32e2d2338bba624ad28cd5b2df3f0b1b87b5c
