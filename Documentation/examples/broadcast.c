// SPDX-License-Identifier: GPL-2.0
/* broadcast PROXY ADDRESS [RECEIVER...]: with receivers send a line of input, else print one. */
#include <err.h>
#include <netdb.h>
#include <rdmacast.h>
#include <stdio.h>

#define PORT "7471"
#define TRY(good)	((good) ? (void)0 : err(1, "%s", #good))
#define CAST(good)	((good) ? (void)0 : errx(1, "%s", rdmacast_error()))

static char text[4096];

/* Any channel will do for the records. This one is TCP. */
static FILE *meet(const char *host, int listening)
{
	struct addrinfo *ai, hints = { .ai_socktype = SOCK_STREAM };
	int fd;

	if (getaddrinfo(host, PORT, &hints, &ai))
		errx(1, "%s is unknown", host);
	fd = socket(ai->ai_family, SOCK_STREAM, 0);
	if (listening)
		TRY(!bind(fd, ai->ai_addr, ai->ai_addrlen) && !listen(fd, 1));
	else
		TRY(!connect(fd, ai->ai_addr, ai->ai_addrlen));
	return fdopen(listening ? accept(fd, NULL, NULL) : fd, "r+");
}

static void write_to_all(struct ibv_qp *qp, struct ibv_mr *mr, struct rdmacast_group *group)
{
	struct ibv_sge sge = { (uintptr_t)text, sizeof(text), mr->lkey };
	/* The remote address of 0 is an offset into each receiver's own region. */
	struct ibv_send_wr wr = { .opcode = IBV_WR_RDMA_WRITE, .sg_list = &sge, .num_sge = 1 };
	struct ibv_send_wr *bad;
	struct ibv_wc wc = {};

	TRY(fgets(text, sizeof(text), stdin) && !ibv_post_send(qp, &wr, &bad));
	while (!ibv_poll_cq(qp->send_cq, 1, &wc))
		CAST(rdmacast_group_state(group) == RDMACAST_RUNNING);
	if (wc.status)
		errx(1, "%s", ibv_wc_status_str(wc.status));
}

int main(int argc, char **argv)
{
	struct ibv_qp_init_attr attr = { .cap = { 1, 1, 1, 1 }, .sq_sig_all = 1 };
	struct rdmacast_record offer, invitation;
	struct rdmacast_group *group;
	struct rdmacast_port *port;
	FILE *peers[argc];
	struct ibv_mr *mr;
	struct ibv_qp *qp;

	if (argc < 3)
		errx(2, "usage: broadcast PROXY ADDRESS [RECEIVER...]");
	CAST(port = rdmacast_port_open(argv[1], argv[2]));
	TRY(mr = ibv_reg_mr(rdmacast_port_pd(port), text, sizeof(text),
			    IBV_ACCESS_LOCAL_WRITE | IBV_ACCESS_REMOTE_WRITE));
	TRY(attr.send_cq = attr.recv_cq = ibv_create_cq(mr->context, 2, NULL, NULL, 0));
	CAST(qp = rdmacast_qp_create(port, &attr));
	CAST(!rdmacast_offer(port, qp, argc == 3 ? mr : NULL, &offer));

	if (argc == 3) {
		FILE *source = meet(argv[2], 1);

		TRY(source && fwrite(&offer, sizeof(offer), 1, source) && !fflush(source));
		TRY(fread(&invitation, sizeof(invitation), 1, source));
		CAST(!rdmacast_connect(port, qp, &invitation));
		TRY(fputc('R', source) && !fflush(source) && fgetc(source) == 'D');
		return printf("%.*s", (int)sizeof(text), text) < 0;
	}

	CAST(group = rdmacast_group_create(argv[1], &offer));
	for (int i = 3; i < argc; i++) {
		peers[i] = meet(argv[i], 0);
		TRY(fread(&offer, sizeof(offer), 1, peers[i]));
		CAST(!rdmacast_group_join(group, argv[i], &offer));
	}
	CAST(!rdmacast_group_commit(group, &invitation));
	CAST(!rdmacast_connect(port, qp, &invitation));
	for (int i = 3; i < argc; i++)	/* Each answers when it is ready. */
		TRY(fwrite(&invitation, sizeof(invitation), 1, peers[i]) && !fflush(peers[i]) &&
		    fgetc(peers[i]) == 'R');

	write_to_all(qp, mr, group);
	for (int i = 3; i < argc; i++)	/* The completion proves that all have the text. */
		TRY(fputc('D', peers[i]) && !fclose(peers[i]));
	rdmacast_group_destroy(group);
	return 0;
}
