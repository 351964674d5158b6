// SPDX-License-Identifier: GPL-2.0
/*
 * blast DEVICE BATCH FRAME-SIZE OFFSET LENGTH < FRAME PATCH...
 *
 * Sends the frame once for each patch, which replaces LENGTH octets at OFFSET, and
 * prints the nanoseconds that each batch took.  A veth's peer handles a frame before
 * the call returns, so that is the time of the whole path.  Whole frames would
 * stream through the caches, and evict what is being measured.
 */
#define _GNU_SOURCE
#include <err.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

#define MAX_BATCH	1024

static long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static int open_device(const char *name)
{
	struct sockaddr_ll address = { .sll_family = AF_PACKET };
	int fd = socket(AF_PACKET, SOCK_RAW, 0);

	address.sll_ifindex = if_nametoindex(name);
	if (fd < 0 || !address.sll_ifindex || bind(fd, (void *)&address, sizeof(address)))
		err(EXIT_FAILURE, "%s", name);
	return fd;
}

int main(int argc, char **argv)
{
	static struct mmsghdr messages[MAX_BATCH];
	static struct iovec parts[MAX_BATCH][3];
	int batch, size, offset, length, count, fd;
	char *frame, *patches;

	if (argc != 6)
		errx(EXIT_FAILURE, "usage: blast DEVICE BATCH FRAME-SIZE OFFSET LENGTH");
	batch = atoi(argv[2]);
	size = atoi(argv[3]);
	offset = atoi(argv[4]);
	length = atoi(argv[5]);
	if (batch <= 0 || batch > MAX_BATCH || offset < 0 || length <= 0 || length > size - offset)
		errx(EXIT_FAILURE, "the batch or the patch is out of range");

	fd = open_device(argv[1]);
	frame = malloc(size);
	patches = calloc(batch, length);
	if (!frame || !patches || !fread(frame, size, 1, stdin))
		err(EXIT_FAILURE, "reading the frame");
	for (int i = 0; i < batch; i++) {
		parts[i][0] = (struct iovec){ frame, offset };
		parts[i][1] = (struct iovec){ patches + (size_t)i * length, length };
		parts[i][2] = (struct iovec){ frame + offset + length, size - offset - length };
		messages[i].msg_hdr = (struct msghdr){ .msg_iov = parts[i], .msg_iovlen = 3 };
	}

	while ((count = fread(patches, length, batch, stdin))) {
		long long start = now_ns();

		if (sendmmsg(fd, messages, count, 0) != count)
			err(EXIT_FAILURE, "sendmmsg");
		printf("%lld\n", now_ns() - start);
	}
	free(patches);
	free(frame);
	return EXIT_SUCCESS;
}
