# Alert rules for Prometheus. They expect the replicas to be scraped as the job "sparsefuse".
groups:
  - name: sparsefuse-service
    rules:
      - alert: SparsefuseReplicaDown
        expr: up{job="sparsefuse"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer, or refuses Prometheus's key."

      - alert: SparsefuseRequestsFail
        expr: sum(rate(sparsefuse_requests_total{status=~"5.."}[5m])) / sum(rate(sparsefuse_requests_total[5m])) > 0.02
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the requests fail. The service is overloaded, or its store is in trouble."

      - alert: SparsefuseKeysRefused
        expr: sum(increase(sparsefuse_requests_total{status="401"}[15m])) > 10
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Requests keep coming with a wrong, expired or revoked key.

      - alert: SparsefuseRedisFails
        expr: sum by (cause) (increase(sparsefuse_redis_faults_total[15m])) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Redis cannot be used ({{ $labels.cause }}), so each replica computes its own matrices."

  - name: sparsefuse-dictionaries
    rules:
      - alert: SparsefuseManyUnknown
        expr: >
          sum by (dictionary) (rate(sparsefuse_answers_total{status!="ok"}[30m]))
          / sum by (dictionary) (rate(sparsefuse_answers_total[30m])) > 0.25
          and sum by (dictionary) (increase(sparsefuse_answers_total[30m])) >= 10
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the answers of {{ $labels.dictionary }} are not ok. Review its queries."

      - alert: SparsefuseChannelFails
        expr: >
          sum by (dictionary) (rate(sparsefuse_dropped_sensors_total[30m]))
          / sum by (dictionary) (rate(sparsefuse_answers_total[30m])) > 0.5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Most answers of {{ $labels.dictionary }} leave out a failed channel. Their log lines name it."

      - alert: SparsefuseChannelAbsent
        expr: >
          sum by (dictionary) (rate(sparsefuse_absent_sensors_total[30m]))
          / sum by (dictionary) (rate(sparsefuse_answers_total[30m])) > 0.5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Most queries of {{ $labels.dictionary }} lack a channel. Their log lines name it."

      - alert: SparsefuseSlowAnswers
        expr: >
          histogram_quantile(0.95, sum by (dictionary, le)
          (rate(sparsefuse_answer_seconds_bucket{route=~"/classify|.*/infer"}[10m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One answer in twenty of {{ $labels.dictionary }} takes over {{ $value | humanizeDuration }}."

      - alert: SparsefuseDictionarySilent
        expr: >
          sum by (dictionary) (increase(sparsefuse_answer_seconds_count[1d]) or increase(sparsefuse_stream_samples_total[1d])) > 0
          unless
          sum by (dictionary) (increase(sparsefuse_answer_seconds_count[2h]) or increase(sparsefuse_stream_samples_total[2h])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.dictionary }} was in use during the last day, and has been sent nothing for two hours."
