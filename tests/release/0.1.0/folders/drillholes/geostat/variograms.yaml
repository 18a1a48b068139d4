# Paste any of these into a config, and edit them there.
geostat:
  variograms:
    cu_scores:
      azimuth: 0.0
      dip: 0.0
      rake: 0.0
      nugget: 0.1
      structures:
      - shape: spherical
        sill: 0.9
        ranges: [150.0, 150.0, 60.0]
    cu:
      azimuth: 0.0
      dip: 0.0
      rake: 0.0
      nugget: 0.02
      structures:
      - shape: spherical
        sill: 0.1
        ranges: [150.0, 150.0, 60.0]
    cu_above_0.2:
      azimuth: 0.0
      dip: 0.0
      rake: 0.0
      nugget: 0.0
      structures:
      - shape: spherical
        sill: 0.2156
        ranges: [168.0, 114.9, 142.8]
