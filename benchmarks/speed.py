"""cutstream beside its peers, on files and on Kafka, and then every method at two sizes."""

from benchmarks import methods, peers_files, peers_kafka
from benchmarks.harness import print_table

if __name__ == "__main__":
    peers_kafka.report()
    print_table(peers_files.HEADER, peers_files.rows())
    print_table(methods.HEADER, methods.rows())
