# SPDX-License-Identifier: GPL-2.0
#
# Alert rules for the metrics of seg6extd.  Name this file under rule_files in prometheus.yml.
groups:
  - name: seg6ext
    rules:
      - alert: Seg6extGroupStalled
        expr: seg6ext_group_stalled{role="head"} == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "The RDMA group {{ $labels.qpn }} of {{ $labels.source }} makes no progress"
          description: "seg6ext_group_culprit or 'ip sr group show' tells whom it waits for."

      - alert: Seg6extPauseStorm
        expr: increase(seg6ext_pfc_storms_total[5m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "A pause storm on {{ $labels.instance }} has made a lossless queue lossy"
          description: "seg6ext_pfc_queue_storm tells which queue, for as long as it lasts."

      - alert: Seg6extPeerDead
        expr: seg6ext_pfc_peer_unreachable == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The flow control peer {{ $labels.sid }} does not answer"
          description: "Pauses may not reach it, so the queues that it feeds can overflow."

      - alert: Seg6extTreeBroken
        expr: seg6ext_trees_falling_back > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "An MRH tree at {{ $labels.instance }} is broken, and its fallback serves"
          description: "The daemon's log names the group, and seg6ping tells where its tree ends."
