# SPDX-License-Identifier: GPL-2.0
# Example rules for Prometheus, whose scrape job is named "exedra".
groups:
  - name: exedra
    rules:
      - alert: ExedraViewersStalled
        expr: increase(exedra_stall_seconds_total[5m]) > 0 or increase(exedra_viewers_stalled_total[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Viewers of {{ $labels.instance }} have had to wait for it."}

      - alert: ExedraDown
        expr: up{job="exedra"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}

      - alert: ExedraLateRounds
        expr: increase(exedra_late_rounds_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Disks of {{ $labels.instance }} have ended reserved reads late."}

      - alert: ExedraFootageLost
        expr: increase(exedra_recording_gaps_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.recording }} on {{ $labels.instance }} has a new gap."}

      - alert: ExedraRecordingSilent
        expr: time() - exedra_recording_newest_timestamp_seconds > 120 < 86400
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.recording }} on {{ $labels.instance }} has stopped growing."}

      - alert: ExedraRecordingOverPeak
        expr: increase(exedra_recording_over_peak_bytes_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.recording }} on {{ $labels.instance }} needs a higher --peak."}

      - alert: ExedraDiskFailed
        expr: exedra_disk_state{state="failed"} == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Disk {{ $labels.disk }} of {{ $labels.instance }} has failed; see 'exedra status'."}

      - alert: ExedraTitlesDamaged
        expr: exedra_titles_damaged > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} has lost blocks; 'exedra ls' shows of which titles."}

      - alert: ExedraDiskSlow
        expr: exedra_disk_pace_ratio > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Disk {{ $labels.disk }} of {{ $labels.instance }} is slower than its profile."}

      - alert: ExedraDiskUnscheduled
        expr: exedra_disk_scheduled == 0 and on (instance, disk) exedra_disk_state{state="ok"} == 1
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "Disk {{ $labels.disk }} of {{ $labels.instance }} has another I/O scheduler."}

      - alert: ExedraCatalogueSilent
        expr: exedra_catalogue_delay_seconds > 10
        labels: {severity: warning}
        annotations: {summary: "The catalogue of {{ $labels.instance }} does not answer, so only open titles are served."}

      - alert: ExedraNearlyFull
        expr: sum(exedra_streams_headroom) < 0.1 * sum(exedra_streams_active)
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The nodes together have room for under a tenth more viewers."}

      - alert: ExedraLowSpace
        expr: exedra_disk_free_bytes < 0.05 * exedra_disk_size_bytes unless on (instance) exedra_recording_running == 1
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "Disk {{ $labels.disk }} of {{ $labels.instance }} is nearly full of titles."}
