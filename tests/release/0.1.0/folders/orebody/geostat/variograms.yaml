# Paste any of these into a config, and edit them there.
geostat:
  variograms:
    cu_scores:
      azimuth: 141.0
      dip: 41.1
      rake: -57.6
      nugget: 0.01122
      structures:
      - shape: spherical
        sill: 0.9888
        ranges: [181.3, 82.59, 26.1]
    cu:
      azimuth: 141.0
      dip: 41.1
      rake: -57.6
      nugget: 0.005232
      structures:
      - shape: spherical
        sill: 0.01033
        ranges: [65.86, 33.93, 9.868]
      - shape: spherical
        sill: 0.05687
        ranges: [170.9, 77.9, 24.74]
    cu_above_0.187:
      azimuth: 167.2
      dip: 30.2
      rake: 49.5
      nugget: 0.0
      structures:
      - shape: spherical
        sill: 0.2037
        ranges: [494.5, 56.27, 14.81]
