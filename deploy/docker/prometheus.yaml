global:
  scrape_interval: 15s

scrape_configs:
  # Compose gives a service's name one address for each of its containers.
  - job_name: slinkyd
    dns_sd_configs:
      - names: [gateway, worker]
        type: A
        port: 7451
