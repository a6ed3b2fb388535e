site_name: sbtg
