// SPDX-License-Identifier: GPL-2.0
/* The hosts of a communicator. They are kept in an attribute, and so end with it. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "multicast.h"

/* Between two hosts, a group saves nothing. */
#define MIN_HOSTS	3

static int layout_key;

static int free_layout(MPI_Comm, int, void *value, void *)
{
	struct layout *layout = value;
	int finalized;

	if (!layout)
		return MPI_SUCCESS;
	for (int i = 0; i < layout->host_count; i++)
		channel_close(&layout->channels[i]);

	PMPI_Finalized(&finalized);
	if (!finalized)
		PMPI_Comm_free(&layout->local);
	if (!finalized && layout->is_leader)
		PMPI_Comm_free(&layout->leaders);
	free(layout->channels);
	free(layout);
	return MPI_SUCCESS;
}

void layouts_init(void)
{
	PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_layout, &layout_key, NULL);
}

/* The processes of another job have not agreed with ours, and may lack this library. */
static bool is_within_world(MPI_Comm comm)
{
	MPI_Group ours, world, strangers;
	int is_inter, count;

	PMPI_Comm_test_inter(comm, &is_inter);
	if (is_inter)
		return false;

	PMPI_Comm_group(comm, &ours);
	PMPI_Comm_group(MPI_COMM_WORLD, &world);
	PMPI_Group_difference(ours, world, &strangers);
	PMPI_Group_size(strangers, &count);
	PMPI_Group_free(&strangers);
	PMPI_Group_free(&world);
	PMPI_Group_free(&ours);
	return !count;
}

/* Hosts are numbered in the order of their leaders. */
static void find_places(struct layout *layout, MPI_Comm comm, int size)
{
	char (*addresses)[INET6_ADDRSTRLEN] = allocate(size, sizeof(*addresses));
	int *counts = allocate(size, sizeof(*counts));
	char ours[INET6_ADDRSTRLEN] = "";

	snprintf(ours, sizeof(ours), "%s", rdmacast_port_address(job.port));
	PMPI_Allgather(ours, sizeof(ours), MPI_CHAR, addresses, sizeof(ours), MPI_CHAR, comm);

	/* The hosts that are known so far move to the front of the list. */
	for (int rank = 0; rank < size; rank++) {
		int host = 0;

		while (host < layout->host_count && strcmp(addresses[host], addresses[rank]))
			host++;
		if (host == layout->host_count)
			memmove(addresses[layout->host_count++], addresses[rank], sizeof(ours));
		layout->places[rank] = (struct place){ host, counts[host]++ };
	}
	free(counts);
	free(addresses);
}

static struct layout *make_layout(MPI_Comm comm)
{
	struct layout *layout;
	int rank, size;

	if (!is_within_world(comm))
		return NULL;

	PMPI_Comm_rank(comm, &rank);
	PMPI_Comm_size(comm, &size);
	layout = allocate(1, sizeof(*layout) + size * sizeof(*layout->places));
	find_places(layout, comm, size);
	if (layout->host_count < MIN_HOSTS) {
		free(layout);
		return NULL;
	}

	layout->host = layout->places[rank].host;
	layout->is_leader = !layout->places[rank].local_rank;
	layout->channels = allocate(layout->host_count, sizeof(*layout->channels));
	PMPI_Comm_split(comm, layout->host, rank, &layout->local);
	PMPI_Comm_split(comm, layout->is_leader ? 0 : MPI_UNDEFINED, rank, &layout->leaders);

	/* Ranks that went on after an error in our own exchanges would no longer agree. */
	if (layout->is_leader)
		PMPI_Comm_set_errhandler(layout->leaders, MPI_ERRORS_ARE_FATAL);
	PMPI_Comm_set_errhandler(layout->local, MPI_ERRORS_ARE_FATAL);
	return layout;
}

struct layout *layout_of(MPI_Comm comm)
{
	struct layout *layout;
	int found;

	if (PMPI_Comm_get_attr(comm, layout_key, &layout, &found) != MPI_SUCCESS)
		return NULL;
	if (!found) {
		layout = make_layout(comm);
		PMPI_Comm_set_attr(comm, layout_key, layout);
	}
	return layout;
}
