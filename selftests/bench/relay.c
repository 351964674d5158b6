// SPDX-License-Identifier: GPL-2.0
/*
 * relay { send | receive } FILE [ADDRESS...]: one host of a tree of TCP connections.
 * It passes each piece of the file on to the ADDRESSes as soon as it has it.
 */
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PORT		5001
#define MAX_CHILDREN	16
/* A small buffer keeps a host's queue short, in which the ACKs for its parent wait too. */
#define SEND_BUFFER	16384
/* Whole segments of an MTU of 1500, with time stamps. */
#define PIECE		(4 * 1448)

static int check(int result, const char *what)
{
	if (result < 0)
		err(EXIT_FAILURE, "cannot %s", what);
	return result;
}

static int open_socket(void)
{
	int fd = check(socket(AF_INET, SOCK_STREAM, 0), "open a socket");

	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){ SEND_BUFFER }, sizeof(int));
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	return fd;
}

static int connect_to(const char *address)
{
	struct sockaddr_in peer = { AF_INET, htons(PORT), { inet_addr(address) }, {} };
	int fd = open_socket();

	check(connect(fd, (struct sockaddr *)&peer, sizeof(peer)), "connect");
	return fd;
}

static int accept_parent(void)
{
	struct sockaddr_in any = { .sin_family = AF_INET, .sin_port = htons(PORT) };
	int fd = open_socket();

	check(bind(fd, (struct sockaddr *)&any, sizeof(any)), "bind");
	check(listen(fd, 1), "listen");
	puts("ready");
	fflush(stdout);
	return check(accept(fd, NULL, NULL), "accept");
}

int main(int argc, char **argv)
{
	int input, outputs[MAX_CHILDREN + 1], count = 0;
	char piece[PIECE];
	bool sending;
	int len;

	if (argc < 3 || argc > 3 + MAX_CHILDREN)
		errx(EXIT_FAILURE, "usage: relay { send | receive } FILE [ADDRESS...]");

	sending = !strcmp(argv[1], "send");
	for (int i = 3; i < argc; i++)
		outputs[count++] = connect_to(argv[i]);
	if (!sending)
		outputs[count++] = check(creat(argv[2], 0644), "create the file");
	input = sending ? check(open(argv[2], O_RDONLY), "open the file") : accept_parent();

	while ((len = check(read(input, piece, sizeof(piece)), "read")))
		for (int i = 0; i < count; i++)
			if (write(outputs[i], piece, len) != len)
				err(EXIT_FAILURE, "cannot write");
	return EXIT_SUCCESS;
}
