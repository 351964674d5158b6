/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_PARAM_H
#define _SEG6EXT_PARAM_H

#include <linux/moduleparam.h>

/* A writable module parameter that refuses a value outside its range with EINVAL. */
#define SEG6EXT_PARAM_IN_RANGE(name, variable, lowest, highest)					\
	static int name##_set(const char *text, const struct kernel_param *param)		\
	{											\
		return param_set_uint_minmax(text, param, lowest, highest);			\
	}											\
	static const struct kernel_param_ops name##_ops = {					\
		.set = name##_set,								\
		.get = param_get_uint,								\
	};											\
	module_param_cb(name, &name##_ops, &(variable), 0644);					\
	__MODULE_PARM_TYPE(name, "uint")

#endif /* _SEG6EXT_PARAM_H */
